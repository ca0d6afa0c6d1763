//! The binary, as users' scripts see it: exit status, streams and files.

mod endings;
mod manual;
mod matrices;
mod papers;
mod poles;
mod problems;
#[cfg(feature = "mpi")]
mod ranks;
#[cfg(target_os = "linux")]
mod system;

use std::fs;
use std::process::Command;

use phistep_io::npy;
use serde_json::Value;
use tempfile::TempDir;

struct Shell(TempDir);

impl Shell {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with_file(text: &str) -> Self {
        let shell = Self::new();
        shell.write("p.toml", text);
        shell
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_phistep"));
        command.current_dir(&self.0).args(words.split(' '));
        command
    }

    /// Runs a command, checks its status, and returns its standard output and error.
    #[track_caller]
    fn run(&self, words: &str, status: i32) -> (String, String) {
        let output = self.command(words).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{err}");
        (out, err)
    }

    #[track_caller]
    fn json(&self, words: &str, status: i32) -> Value {
        serde_json::from_str(&self.run(words, status).0).unwrap()
    }

    fn array(&self, path: &str) -> phistep_io::Array {
        npy::read(&self.0.path().join(path)).unwrap()
    }
}
