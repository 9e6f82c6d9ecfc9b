//! Takes the service's modules from the CLI's snapshots, which its tests keep true.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

/// A snapshot, and the file that it becomes.
const FILES: [(&str, &str); 4] = [
    ("context_rs", "context/mod.rs"),
    ("errors_rs", "errors/mod.rs"),
    ("errors_generated_rs", "errors/generated.rs"),
    ("init_rs", "init/mod.rs"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let mut modules = String::new();
    for (snapshot, file) in FILES {
        let snapshot = format!("../cli/snapshots/core__src_{snapshot}.snap");
        println!("cargo::rerun-if-changed={snapshot}");
        let text = fs::read_to_string(&snapshot)?;
        let code = text.splitn(3, "---").nth(2).ok_or("no snapshot header")?;

        let path = out.join(file);
        fs::create_dir_all(path.parent().ok_or("no folder")?)?;
        fs::write(&path, code)?;
        if let Some(module) = file.strip_suffix("/mod.rs") {
            modules += &format!("#[path = {path:?}]\npub mod {module};\n");
        }
    }
    Ok(fs::write(out.join("modules.rs"), modules)?)
}
