//! A folder of files, and the command run in it.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{fs, thread};

use tempfile::TempDir;

/// `price * qty` in JSON Logic, which makes 0 of what is no number.
pub const TOTAL: &str = r#"{"*": [{"var": "price"}, {"var": "qty"}]}"#;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_exprism"));
        command
            .args(args)
            .current_dir(self.0.path())
            .env_remove("NO_COLOR")
            .env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn exprism(&self, args: &[&str]) -> Outcome {
        self.fed(args, "")
    }

    pub fn fed(&self, args: &[&str], input: impl AsRef<[u8]>) -> Outcome {
        Outcome::of(self.command(args), input.as_ref())
    }
}

pub fn exprism(args: &[&str]) -> Outcome {
    Folder::new().exprism(args)
}

/// `exprism run -e PROGRAM OPTIONS` on standard input.
pub fn run(program: &str, options: &[&str], input: impl AsRef<[u8]>) -> Outcome {
    Folder::new().fed(&[&["run", "-e", program], options].concat(), input)
}

/// The same on the file `name`.
pub fn run_file(program: &str, options: &[&str], name: &str, content: impl AsRef<[u8]>) -> Outcome {
    Folder::new().with(name, content).exprism(&[&["run", "-e", program, name], options].concat())
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(mut command: Command, input: &[u8]) -> Self {
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = thread::scope(|scope| {
            // The command may end without reading it all.
            scope.spawn(move || drop(stdin.write_all(input)));
            child.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// It succeeded with exactly this output, and no message.
    #[track_caller]
    pub fn gives(&self, stdout: &str) {
        assert_eq!(
            (self.status, self.stdout.as_str(), self.stderr.as_str()),
            (Some(0), stdout, "")
        );
    }

    #[track_caller]
    pub fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn prints(&self, stdout: &str) -> &Self {
        assert_eq!(self.stdout, stdout, "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn shows(&self, phrases: &[&str]) -> &Self {
        phrases.iter().for_each(|phrase| {
            assert!(self.stdout.contains(phrase), "no {phrase:?} in\n{}", self.stdout)
        });
        self
    }

    #[track_caller]
    pub fn says(&self, phrases: &[&str]) -> &Self {
        phrases.iter().for_each(|phrase| {
            assert!(self.stderr.contains(phrase), "no {phrase:?} in\n{}", self.stderr)
        });
        self
    }
}
