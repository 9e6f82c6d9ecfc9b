//! Names that filters, dashboards and clients rely on. They are those of 0.1.0, when a log target
//! was the path of a module that has since moved.

use std::collections::BTreeSet;

use genproject_runtime::error::{Class, Definition};

use super::source::{Source, inside, words};

#[test]
fn every_log_call_names_its_target_and_the_targets_are_as_listed() {
    let logs = |name: &str| {
        let levels = ["trace", "debug", "info", "warn", "error", "event", "span"];
        levels.contains(&name.trim_end_matches("_span"))
    };
    let (source, mut targets) = (Source::read(), BTreeSet::new());
    // The macros log for their callers.
    for module in source.0.keys().filter(|it| !it.contains(&"macros".into())) {
        for run in source.token_runs(module) {
            let words = words(&run);
            for (at, call) in words.windows(3).enumerate() {
                if logs(&call[0]) && call[1] == "!" {
                    let first = inside(&run[at + 2]).unwrap()[0].to_string();
                    assert_eq!(first, "target", "in a call of {}! in {module:?}", call[0]);
                }
                assert_ne!(call[..2], ["module_path", "!"], "in {module:?}");
            }
            let ours = |word: &String| word.starts_with("genproject_runtime::");
            // `Secret` is a name for serde.
            targets.extend((words.into_iter()).filter(|it| ours(it) && !it.ends_with("::Secret")));
        }
    }
    insta::assert_snapshot!("targets", Vec::from_iter(targets).join("\n"));
}

#[test]
fn reason_phrases_do_not_follow_the_http_crate_in_silence() {
    let phrases = [302, 1000].into_iter().chain(400..600).map(|status| {
        let definition = Box::leak(Box::new(Definition::new("Any", 1).status(status)));
        (status, Class::new(None, Some(definition)).message())
    });
    let mut phrases: Vec<_> = phrases.collect();
    phrases.dedup_by_key(|(_, phrase)| *phrase);
    let lines = (phrases.iter()).map(|(status, phrase)| format!("{status} {phrase}\n"));
    insta::assert_snapshot!("phrases", lines.collect::<String>());
}

#[cfg(all(feature = "http", target_os = "linux"))]
mod of_a_running_service {
    use std::collections::BTreeSet;
    use std::process::{Command, ExitCode};

    use genproject_runtime::axum::{Router, routing::get};
    use genproject_runtime::health::Check;
    use genproject_runtime::retry::Policy;
    use genproject_runtime::testing::Process;
    use genproject_runtime::{http, meter, span};

    use crate::support::{Context, Result, program, service, until_signal, with_env};

    fn main() -> ExitCode {
        async fn work(ctx: Context) -> Result<()> {
            let (ctx, done) = (span!(ctx, "work"), async |_| Result::<()>::Ok(()));
            meter!(ctx).u64_counter("orders").build().add(1, &[]);
            ctx.pool().named("mail").spawn(done).await?;
            Policy::quick().run(&ctx, done).await
        }
        let mut service = service();
        service.health_check(Check::critical("disk", async |_: Context| {
            Result::<()>::Ok(())
        }));
        service.component(http::Server::new(|_: &Context| {
            Router::new().route("/", get(work))
        }));
        service.run(until_signal)
    }

    /// The target and message of each line, from the start to the end.
    fn lines(command: &Command, filter: &str) -> BTreeSet<String> {
        let variables = [
            ("RUST_LOG", filter),
            ("APP_ENV", "prod"),
            ("CORS_ORIGINS", "*"),
        ];
        let process = Process::start_command(with_env(command, &variables));
        process.get("http", "/");
        process.request("admin", "PUT", "/sampling", &[], "0.5");
        assert!(process.stop().success());
        let logs = process.logs();
        let lines = (logs.iter())
            .filter_map(|line| Some(format!("{} {}", line["target"].as_str()?, line.message())));
        lines.collect()
    }

    #[test]
    fn lines_have_their_targets_and_are_filtered_by_them() {
        let command = program(main);
        let all = lines(&command, "info");
        insta::assert_snapshot!("lines", Vec::from_iter(all.clone()).join("\n"));

        // `Process` turns the listeners' lines on, to learn the ports.
        let is_listening = |line: &String| line.ends_with(" listening");
        for module in ["service", "service::shutdown", "admin", "http", "request"] {
            let target = format!("genproject_runtime::{module}");
            let mut expected = all.clone();
            expected.retain(|line| line.starts_with(&target) || is_listening(line));
            assert_eq!(lines(&command, &format!("off,{target}=info")), expected);
        }
    }

    #[test]
    fn metrics_and_spans_have_their_names() {
        let variables = [("OTEL_TRACES_EXPORTER", "console")];
        let process = Process::start_command(with_env(&program(main), &variables));
        process.get("http", "/");
        process.wait_for_log(|line| line.message() == "request");
        let metrics = process.get("admin", "/metrics");
        assert!(process.stop().success());

        // Only a container has a limit.
        let lines = (metrics.body().lines()).filter(|it| !it.contains("process_memory_limit"));
        let names = lines.map(|line| match line.starts_with('#') {
            true => line.to_owned(),
            // The name and the keys of the labels, which stand between the quoted values.
            false => line
                .rsplit_once(' ')
                .unwrap()
                .0
                .split('"')
                .step_by(2)
                .collect(),
        });
        let mut names: Vec<String> = names.collect();
        names.dedup();
        insta::assert_snapshot!("metrics", names.join("\n"));
        assert!(
            metrics
                .body()
                .contains(&format!("otel_scope_name={:?}", module_path!()))
        );

        let span = |name: &str| process.wait_for_log(|line| line["name"] == name);
        assert_eq!(
            span("GET /")["fields.target"],
            "genproject_runtime::http::flight"
        );
        assert_eq!(
            span(concat!(module_path!(), "::work"))["fields.target"],
            module_path!()
        );
    }
}
