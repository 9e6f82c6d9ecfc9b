use super::Dir;

/// A service, and beside it the folder pack that it was made from.
pub struct Packed {
    pub work: Dir,
    pub pack: Dir,
    pub project: Dir,
}

impl Packed {
    /// `files` are by their path below the pack's `files/`.
    #[track_caller]
    pub fn new(files: &[(&str, &str)]) -> Self {
        let work = Dir::temporary();
        let pack = work.pack("", files);
        let project = work.new_service("orders", "--pack pack");
        Self {
            work,
            pack,
            project,
        }
    }
}

impl Dir {
    /// Writes a pack called `acme` to `pack/`. `manifest` follows its name in `pack.toml`.
    pub fn pack(&self, manifest: &str, files: &[(&str, &str)]) -> Self {
        let pack = self.join("pack");
        pack.write("pack.toml", format!("name = \"acme\"\n{manifest}"));
        for (path, content) in files {
            pack.write(&format!("files/{path}"), content);
        }
        pack
    }
}
