//! The command line.

use std::path::PathBuf;

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};

use crate::model::generator::noun::Noun;
use crate::model::name::Identifier;

/// Scaffolds a Rust service, and regenerates it for life without losing an edit.
///
/// With no command: `regen` in a project, and `init` anywhere else.
#[derive(Debug, Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done or up to date; 1 drift or conflicts; 2 bad input, with nothing changed."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub options: Options,
}

impl Cli {
    /// Parses the process's arguments. Only a kind knows its flags, so `generate` takes all that
    /// follows the kind, and the common options among that are moved in front of it.
    pub fn of_process() -> Self {
        let cli = Self::parse();
        let Some(Command::Generate { words }) = &cli.command else {
            return cli;
        };
        let mut arguments: Vec<_> = std::env::args_os().collect();
        arguments.truncate(arguments.len() - words.len());
        let (definition, mut words, mut rest) = (Self::command(), words.iter(), Vec::new());
        while let Some(word) = words.next() {
            let flag = word.split('=').next().unwrap_or_default();
            let is_it = |option: &&clap::Arg| {
                option
                    .get_long()
                    .is_some_and(|it| flag == format!("--{it}"))
                    || option
                        .get_short()
                        .is_some_and(|it| flag == format!("-{it}"))
            };
            let Some(option) = definition.get_arguments().find(is_it) else {
                rest.push(word.into());
                continue;
            };
            arguments.push(word.into());
            if option.get_action().takes_values() && flag == word {
                arguments.extend(words.next().map(Into::into));
            }
        }
        Self::parse_from([arguments, rest].concat())
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Common options")]
pub struct Options {
    /// Run as if started in DIR
    #[arg(short = 'C', value_name = "DIR", global = true)]
    pub directory: Option<PathBuf>,
    /// Print the diff and write nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
    /// How to print the result; `md` is for `errors` and `impact`
    #[arg(long, value_enum, default_value_t, global = true)]
    pub format: Format,
    /// Ask nothing, and take the defaults
    #[arg(long, short, global = true)]
    pub yes: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Md,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Make a service in a new folder
    New {
        path: PathBuf,
        #[command(flatten)]
        scaffold: Scaffold,
    },
    /// Make a service here: in an empty folder, a repository or a crate
    Init(Scaffold),
    /// Derive code again, and merge template changes into your edits
    Regen(Regen),
    /// Exit 1, with a diff, if `regen` has work to do or a conflict is unresolved
    Check {
        /// Check every project below this folder
        #[arg(long)]
        all: bool,
    },
    /// Add add-ons; with no name, list them
    Add {
        #[arg(value_name = "NAME", value_delimiter = ',')]
        names: Vec<String>,
    },
    /// Remove add-ons
    Remove {
        #[arg(value_name = "NAME", value_delimiter = ',', required = true)]
        names: Vec<String>,
    },
    /// Generate code that goes on following its templates; with no kind, list the kinds
    Generate {
        /// A kind, a name, and what `genproject generate KIND --help` shows
        #[arg(value_name = "KIND NAME", trailing_var_arg = true)]
        words: Vec<String>,
    },
    /// Undo a `generate`; edited files and migrations stay
    Destroy { kind: String, name: Noun },
    /// Print the catalogue of error codes
    Errors {
        /// Exit 1 if a code or label that this git revision had is gone or has changed
        #[arg(long, value_name = "REV")]
        against: Option<String>,
    },
    /// Make a company's crate and template pack
    Company {
        path: PathBuf,
        /// The function that services call to start
        #[arg(long, value_name = "NAME", default_value = "init")]
        init_fn: Identifier,
        #[command(flatten)]
        package: Package,
    },
    /// Give this service a pack, or another pack, and keep its edits
    Join(Join),
    /// Exit 1 if `regen --update` would take newer templates or a newer commit of the pack
    Outdated {
        /// Ask for every project below this folder
        #[arg(long)]
        all: bool,
    },
    /// Try a pack on the services that use it, and write nothing
    Impact {
        /// The folder that has the pack as it is to be
        pack: PathBuf,
        /// The folder that the services are below
        #[arg(default_value = ".")]
        dir: PathBuf,
        /// Also run `cargo check` on a temporary copy of each service
        #[arg(long)]
        build: bool,
    },
    /// Print what the templates make, untouched by edits; needs no project
    Render {
        /// Print only this file
        file: Option<String>,
        /// Print only the files' paths
        #[arg(long, conflicts_with = "file")]
        list: bool,
        /// Add a typical use of this generator, and the add-ons that it needs
        #[arg(long, value_name = "KIND")]
        example: Option<String>,
        /// Print what else the pack makes, with each add-on, starter, generator and choice
        #[arg(long, conflicts_with_all = ["file", "list", "example"])]
        variants: bool,
        #[command(flatten)]
        choices: Choices,
    },
    /// Show where each file comes from
    Templates {
        #[command(subcommand)]
        action: Option<TemplatesAction>,
        #[command(flatten)]
        choices: Choices,
    },
    /// Make the JSON log lines on stdin readable
    Logs,
    /// Print shell completions
    Completions { shell: clap_complete::Shell },
}

#[derive(Debug, Subcommand)]
pub enum TemplatesAction {
    /// Copy a built-in template into a pack, to override it
    Eject {
        /// The file that the template makes, such as src/init.rs
        file: String,
        /// The pack's folder [default: the pack that you are in, or the project's]
        #[arg(long, value_name = "DIR")]
        pack: Option<PathBuf>,
        /// The add-on, starter or generator whose template to copy, where several make the file
        #[arg(long, value_name = "NAME")]
        of: Option<String>,
    },
}

#[derive(Debug, Default, Args)]
pub struct Scaffold {
    #[command(flatten)]
    pub choices: Choices,
    /// Start from a cargo-generate template: a folder or git URL
    #[arg(long, value_name = "TEMPLATE")]
    pub from: Option<String>,
}

/// The answers that flags can give.
#[derive(Clone, Debug, Default, PartialEq, Args)]
pub struct Choices {
    #[command(flatten)]
    pub package: Package,
    /// Add-ons, separated by commas; `genproject add` lists them
    #[arg(long, value_name = "ADDONS", value_delimiter = ',')]
    pub with: Option<Vec<String>>,
    /// Begin with a sample application
    #[arg(long, value_name = "NAME")]
    pub starter: Option<String>,
    /// Lay a template pack over the built-in templates: a folder or git URL
    #[arg(long, value_name = "DIR|URL")]
    pub pack: Option<String>,
    /// The pack's branch, tag or commit
    #[arg(long, value_name = "REV", requires = "pack")]
    pub pack_rev: Option<String>,
    /// The subfolder that holds the pack
    #[arg(long, value_name = "DIR", requires = "pack")]
    pub pack_dir: Option<String>,
    /// Set one of the pack's variables
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub set: Vec<(String, String)>,
    /// Put the generated modules below this module
    #[arg(long, value_name = "MODULE")]
    pub under: Option<Identifier>,
}

#[derive(Clone, Debug, Default, PartialEq, Args)]
pub struct Package {
    /// The package's name [default: the folder's]
    #[arg(long)]
    pub name: Option<String>,
    /// Where the runtime comes from: slim (a copy of what is used), copy (all of it), version=REQ,
    /// git=URL[,tag=T] or path=DIR. Crates that repositories share must all name one of the last
    /// three [default: the pack's; else slim, or copy for a company]
    #[arg(long, value_name = "SOURCE")]
    pub runtime: Option<String>,
    /// Stay out of the Cargo workspace around the folder
    #[arg(long)]
    pub no_workspace: bool,
}

#[derive(Debug, Default, Args)]
pub struct Regen {
    /// Take this genproject's templates and runtime, and the git pack's latest commit
    #[arg(long)]
    pub update: bool,
    /// With --update, follow this branch, tag or commit of the git pack from now on
    #[arg(long, value_name = "REV", requires = "update")]
    pub pack_rev: Option<String>,
    /// Put a file back as the template has it; an edited one is backed up
    #[arg(long, value_name = "FILE")]
    pub restore: Vec<PathBuf>,
    /// Set one of the pack's variables
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub set: Vec<(String, String)>,
    /// Regenerate every project below this folder
    #[arg(long)]
    pub all: bool,
}

#[derive(Debug, Args)]
pub struct Join {
    /// A folder or git URL
    pub pack: String,
    /// The pack's branch, tag or commit
    #[arg(long, value_name = "REV")]
    pub pack_rev: Option<String>,
    /// The subfolder that holds the pack
    #[arg(long, value_name = "DIR")]
    pub pack_dir: Option<String>,
    /// Set one of the pack's variables
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub set: Vec<(String, String)>,
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.trim().to_owned(), value.to_owned()))
}
