use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::Running;
use super::orders::HEADER;

pub const KVANT: &str = env!("CARGO_BIN_EXE_kvant");
pub const FILE_FEED: &str = "[[feed]]\nkind = \"file\"\npath = \"gateway.csv\"\n";

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

/// A folder in which commands run, with the desk as `desk` in it. Their cache and settings are kept there too.
pub struct Desk(TempDir);

impl Desk {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Maker `alpha` owes 150 of `SPYF-3.26` within 1.2, from 10:00 to 18:50. `settings` end the desk file.
    pub fn spy(settings: &str) -> Self {
        let desk = Self::empty();
        let maker =
            "[[maker]]\nname = \"alpha\"\nprograms = [\"spy-futures\"]\naccounts = [\"A1\"]\n";
        desk.write("desk.toml", format!("{maker}\n{settings}"));
        desk.write(
            "instruments.csv",
            "symbol,asset,kind,expiry,tick\nSPYF-3.26,SPYF,future,2026-03-20,0.01\nSPYF-6.26,SPYF,future,2026-06-19,0.01\n",
        );
        desk.write(
            "marks.csv",
            "time,symbol,field,value\n2026-02-27,SPYF-3.26,settlement,600\n",
        );
        fs::create_dir(desk.path("orders")).unwrap();
        desk
    }

    /// The same desk, with these lines as its log.
    pub fn with_log(lines: &str) -> Self {
        let desk = Self::spy("");
        desk.write("orders/log.csv", format!("{HEADER}{lines}"));
        desk
    }

    pub fn simulated() -> Self {
        let desk = Self::empty();
        desk.says("simulate desk");
        desk
    }

    /// Writes each file that the page on program files shows whole: a block whose first line is `# desk/NAME`.
    pub fn follow_the_manuals_example(&self) {
        let blocks = include_str!("../../../docs/program-files.md")
            .split("```")
            .skip(1)
            .step_by(2);
        for (name, text) in
            blocks.filter_map(|block| block.split_once("\n# desk/")?.1.split_once('\n'))
        {
            self.write(name, text);
        }
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join("desk").join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn append(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let mut file = fs::File::options()
            .create(true)
            .append(true)
            .open(self.path(name))
            .unwrap();
        file.write_all(bytes.as_ref()).unwrap();
    }

    /// Every file under the desk's `folder`, unpacked, in the order of their names.
    pub fn contents(&self, folder: &str) -> String {
        let mut paths: Vec<_> = self
            .path(folder)
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .collect();
        paths.sort();
        let text =
            |path: &PathBuf| match path.strip_prefix(self.path("")).unwrap().to_str().unwrap() {
                name if path.is_dir() => self.contents(name),
                _ => {
                    let bytes = fs::read(path).unwrap_or_default();
                    String::from_utf8_lossy(&zstd::decode_all(&bytes[..]).unwrap_or(bytes))
                        .into_owned()
                }
            };
        paths.iter().map(text).collect()
    }

    pub fn environment(&self) -> [(&'static str, PathBuf); 4] {
        let inside = |name| self.root().join(name);
        [
            ("KVANT_CACHE", inside("cache")),
            ("KVANT_CONFIG", inside("config")),
            ("LC_ALL", "C".into()),
            ("PATH", "/usr/bin:/bin".into()),
        ]
    }

    /// A command with none of this machine's settings: no proxy, no theme, no locale.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.root())
            .env_clear()
            .envs(self.environment());
        command
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(KVANT);
        command.args(line.split_whitespace());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        let output = self.command(line).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran {
            status: output.status.code().unwrap(),
            out,
            err,
        }
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub fn says(&self, line: &str) -> String {
        let Ran { status, out, err } = self.run(line);
        assert_eq!(status, 0, "kvant {line}\n{out}{err}");
        out
    }

    /// The complaint of a command that must refuse its input.
    #[track_caller]
    pub fn refuses(&self, line: &str) -> String {
        let Ran { status, out, err } = self.run(line);
        assert_eq!(status, 2, "kvant {line}\n{out}{err}");
        err
    }

    /// The `results` of March's JSON report.
    #[track_caller]
    pub fn results(&self, options: &str) -> Value {
        let text = self.says(&format!(
            "report desk --month 2026-03 --format json {options}"
        ));
        serde_json::from_str::<Value>(&text).unwrap()["results"].take()
    }

    /// The present and the unknown seconds of the first maker's first slot, and its verdict.
    #[track_caller]
    pub fn first_slot(&self, options: &str) -> [String; 3] {
        let results = self.results(options);
        ["present", "unknown", "verdict"]
            .map(|key| results[0]["slots"][0][key].as_str().unwrap().to_owned())
    }

    pub fn live(&self) -> Running {
        Running::start(&mut self.command("live desk --headless"))
    }

    /// Waits until the journal holds `text`.
    #[track_caller]
    pub fn journals(&self, text: &str) {
        super::eventually(true, || self.contents("orders").contains(text));
    }
}
