//! Log output. People log with the `tracing` and `log` macros; this module adds the line that a
//! request layer writes, and the level that can change while the service runs.

pub(crate) mod export;
mod files;
mod format;
mod layer;
mod level;
mod line;
pub(crate) mod noise;
mod request;
mod sink;
mod timestamp;

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::sync::Arc;

use files::Rotation;
pub(crate) use format::{Format, Style};
pub(crate) use layer::layer;
pub(crate) use level::Levels;
pub use level::{Filter, ParseFilterError};
pub(crate) use line::Line;
pub use request::Request;
pub(crate) use request::TARGET as REQUEST_TARGET;
pub(crate) use sink::Sink;

use crate::core::{Attributes, Environment};
use crate::service::config::Env;

/// The `LOG_…` variables and `RUST_LOG`.
pub(crate) struct Settings {
    filter: Filter,
    format: Format,
    rotation: Option<Rotation>,
    all_requests: bool,
}

impl Settings {
    pub(crate) fn read(env: &mut Env, service: &'static str, build: &'static str) -> Self {
        let rotation = Rotation::read(env, service);
        let json = env.choice("LOG_FORMAT", &[("text", false), ("json", true)]);
        let style = if json.unwrap_or(env.environment() == Environment::Prod) {
            Style::Json
        } else if rotation.is_none() && io::stdout().is_terminal() && !env.is_set("NO_COLOR") {
            Style::Coloured
        } else {
            Style::Text
        };
        Self {
            filter: env.parse("RUST_LOG", level::EXPECTED).unwrap_or_default(),
            format: Format::new(style, service, build),
            rotation,
            all_requests: env.flag("LOG_REQUESTS").unwrap_or(true),
        }
    }

    /// Opens stdout or the log folder.
    pub(crate) fn open(self) -> io::Result<(Logger, Arc<Sink>)> {
        let sink = match self.rotation {
            Some(rotation) => Sink::start(rotation.open()?, self.format.clone())?,
            None => Sink::start(io::stdout(), self.format.clone())?,
        };
        let output = Arc::clone(&sink);
        let mut logger = Logger::new(self.format, self.filter, move |line| output.push(line));
        logger.all_requests = self.all_requests;
        Ok((logger, sink))
    }
}

type Output = Box<dyn Fn(&[u8]) + Send + Sync>;

/// Formats lines, and hands them to the output and to any exporter.
pub(crate) struct Logger {
    format: Format,
    output: Output,
    all_requests: bool,
    pub levels: Levels,
    /// Added to every line.
    pub fields: Attributes,
    pub exporter: Option<export::Export>,
    /// The service brought a subscriber layer, which sees only what goes through `tracing`.
    pub has_other_layers: bool,
}

impl Logger {
    pub(crate) fn new(
        format: Format,
        filter: Filter,
        output: impl Fn(&[u8]) + Send + Sync + 'static,
    ) -> Self {
        Self {
            format,
            output: Box::new(output),
            all_requests: true,
            levels: Levels::new(filter),
            fields: Attributes::default(),
            exporter: None,
            has_other_layers: false,
        }
    }

    pub(crate) fn write<'a>(&'a self, line: &mut Line<'a>) {
        /// A thread keeps its buffer between lines, unless one huge line made it bigger than this.
        const KEPT_CAPACITY: usize = 16 << 10;
        thread_local!(static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });

        line.add_all(&self.fields);
        let mut buffer = BUFFER.try_with(Cell::take).unwrap_or_default();
        self.format.write(line, &mut buffer);
        (self.output)(&buffer);
        if let Some(export) = &self.exporter
            && export::is_wanted(line)
        {
            buffer.clear();
            export(line, &mut buffer);
        }
        if buffer.capacity() <= KEPT_CAPACITY {
            buffer.clear();
            let _ = BUFFER.try_with(|kept| kept.set(buffer));
        }
    }
}
