//! Runs the real `perl` against a mock makefile.

mod code;
mod commands;
mod extending;
mod parsers;
mod process;
mod template;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use bstr::ByteSlice;
use tempfile::TempDir;

use crate::{Bridge, Call, Error, Host, Outcome, Scalar, Site};

fn text(bytes: &[u8]) -> String {
    bytes.to_str_lossy().into_owned()
}

/// Words separated by two blanks, so that Perl code needs no quotes.
fn words(line: &str) -> Vec<Vec<u8>> {
    line.split("  ")
        .map(|word| word.as_bytes().to_vec())
        .collect()
}

fn environment() -> Vec<(OsString, OsString)> {
    vec![("PATH".into(), std::env::var_os("PATH").unwrap())]
}

struct Makefile {
    bridge: Rc<Bridge>,
    site: Site,
    variables: BTreeMap<String, String>,
    unsent: Vec<Scalar>,
    /// What the host was told, in order.
    log: Vec<String>,
    _dir: TempDir,
}

impl Makefile {
    fn new() -> Makefile {
        Makefile::with(&[])
    }

    fn with(files: &[(&str, &str)]) -> Makefile {
        let dir: TempDir = TempDir::new().unwrap();
        for (name, content) in files {
            let path: PathBuf = dir.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        let site: Site = Site {
            package: 0,
            makefile: b"Makeppfile".to_vec(),
            dir: dir.path().canonicalize().unwrap(),
            file: b"rules.mk".to_vec(),
            line: 7,
            in_rule: false,
            capture: true,
            environment: None,
        };
        let bridge: Rc<Bridge> = Rc::new(crate::start(&environment()).unwrap());
        Makefile {
            bridge,
            site,
            variables: BTreeMap::new(),
            unsent: Vec::new(),
            log: Vec::new(),
            _dir: dir,
        }
    }

    fn set(&mut self, name: &str, value: &str) {
        self.variables.insert(name.to_owned(), value.to_owned());
        self.unsent.push(Scalar {
            global: false,
            name: name.into(),
            value: Some(value.into()),
        });
    }

    fn call(&mut self, call: Call<'_>) -> Result<Outcome, Error> {
        Rc::clone(&self.bridge).call(&self.site.clone(), call, self)
    }

    /// The outcome of a call that must succeed without a warning.
    #[track_caller]
    fn quiet(&mut self, call: Call<'_>) -> Outcome {
        let outcome: Outcome = self.call(call).map_err(|error| error.to_string()).unwrap();
        assert_eq!(text(&outcome.stderr), "");
        outcome
    }

    #[track_caller]
    fn eval(&mut self, code: &str) -> String {
        text(&self.quiet(Call::Eval(code.as_bytes())).value)
    }

    #[track_caller]
    fn eval_error(&mut self, code: &str) -> String {
        self.call(Call::Eval(code.as_bytes()))
            .unwrap_err()
            .to_string()
    }

    #[track_caller]
    fn run(&mut self, line: &str) -> String {
        text(&self.quiet(Call::Command(&words(line))).stdout)
    }

    #[track_caller]
    fn run_error(&mut self, line: &str) -> String {
        self.call(Call::Command(&words(line)))
            .unwrap_err()
            .to_string()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.site.dir.join(name)).unwrap()
    }

    fn take_log(&mut self) -> String {
        std::mem::take(&mut self.log).join("; ")
    }
}

impl Host for Makefile {
    fn scalars(&mut self) -> Vec<Scalar> {
        std::mem::take(&mut self.unsent)
    }

    fn assign(&mut self, scalar: Scalar) {
        let value: String = text(scalar.value.as_deref().unwrap_or(b"undef"));
        let scope: &str = if scalar.global { "global " } else { "" };
        self.log
            .push(format!("{scope}{}={value}", text(&scalar.name)));
        self.variables.insert(text(&scalar.name), value);
    }

    fn defined(&mut self, name: &[u8]) {
        self.log.push(format!("sub {}", text(name)));
    }

    fn set_environment(&mut self, name: &[u8], value: Option<&[u8]>) {
        self.log.push(format!(
            "export {}={}",
            text(name),
            text(value.unwrap_or(b"undef"))
        ));
    }

    fn expand_text(&mut self, source: &[u8]) -> Result<Vec<u8>, String> {
        let replace = |source: Vec<u8>, (name, value): (&String, &String)| {
            source.replace(format!("$({name})"), value)
        };
        Ok(self.variables.iter().fold(source.to_vec(), replace))
    }

    /// A value that starts with `perl ` is evaluated, in another package and directory.
    fn expand_variable(&mut self, name: &[u8]) -> Result<Vec<u8>, String> {
        let value: String = self
            .variables
            .get(&text(name))
            .ok_or("no such variable")?
            .clone();
        let Some(code) = value.strip_prefix("perl ") else {
            return Ok(value.into_bytes());
        };
        let site: Site = Site {
            package: 1,
            dir: "/".into(),
            ..self.site.clone()
        };
        let outcome = Rc::clone(&self.bridge).call(&site, Call::Eval(code.as_bytes()), self);
        outcome
            .map(|outcome| outcome.value)
            .map_err(|error| error.to_string())
    }

    fn function(&mut self, name: &[u8], argument: &[u8]) -> Result<Vec<u8>, String> {
        Ok([name, b"<", argument, b">"].concat())
    }

    fn command(&mut self, words: &[Vec<u8>], dir: &Path) -> Result<Vec<u8>, String> {
        assert_eq!(dir, self.site.dir);
        Ok(words.join(&b'|'))
    }

    fn statement(&mut self, source: &[u8]) -> Result<(), String> {
        self.log.push(text(source));
        self.set("included", "yes");
        Ok(())
    }

    fn build(&mut self, path: &Path) -> Result<bool, String> {
        if path.ends_with("inc/generated.x") {
            fs::write(path, "use c\n").unwrap();
        }
        Ok(path.exists())
    }

    fn function_names(&mut self) -> Vec<Vec<u8>> {
        words("sort  wildcard")
    }
}
