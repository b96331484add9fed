//! Holds every crate to two rules of shape: imports between its top-level modules run one way, and
//! only the files that pick a policy ask which dialect a makefile is in.
//!
//! The sources are read as tokens, so paths inside macros count too. Code under `#[cfg(test)]` does not.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const DIALECT_QUESTIONS: [&str; 2] = ["is_gnu", "is_makepp"];
/// The modules, at any depth, that may ask them. Their submodules may not.
const POLICY_PICKERS: [&str; 2] = ["dialect", "policy"];

/// Stands for the items that `lib.rs` or `main.rs` defines itself.
const ROOT: &str = "(root)";

/// A path as written, with the name that `as` gives it or else its last segment.
struct Mention {
    segments: Vec<String>,
    name: String,
}

/// What one crate's sources mention.
#[derive(Default)]
struct Survey {
    /// Each name in the crate's root that is a module or comes from one, with that module.
    homes: BTreeMap<String, String>,
    /// A top-level module, and a name in the crate's root that it uses.
    uses: BTreeSet<(String, String)>,
    /// The modules that ask for the dialect and pick no policy.
    askers: BTreeSet<String>,
}

impl Survey {
    fn of(root: &Path) -> Self {
        let mut survey = Self::default();
        survey.read(&tokens_in(root), &[], root.parent().unwrap());
        survey
    }

    /// Reads tokens of `module`, whose submodules have their files in `folder`.
    fn read(&mut self, mut rest: &[TokenTree], module: &[String], folder: &Path) {
        while let [first, after @ ..] = rest {
            rest = match (first, after) {
                (_, [attribute, item @ ..]) if is(first, "#") && is_cfg_test(attribute) => {
                    after_item(item)
                }
                (_, [name, body, after @ ..]) if is(first, "mod") => {
                    self.read_module(&name.to_string(), body, module, folder);
                    after
                }
                // A re-export is no use: it counts for whoever takes the name.
                _ if is(first, "use") && module.is_empty() => {
                    let (mentions, after) = paths(after);
                    mentions.into_iter().for_each(|path| self.import(path));
                    after
                }
                (TokenTree::Group(group), _) => {
                    self.read(&listed(group.stream()), module, folder);
                    after
                }
                (TokenTree::Ident(_), _) => {
                    let (mentions, after) = paths(rest);
                    mentions.iter().for_each(|path| self.note(path, module));
                    after
                }
                _ => after,
            };
        }
    }

    fn read_module(&mut self, name: &str, body: &TokenTree, parent: &[String], folder: &Path) {
        if parent.is_empty() {
            self.homes.insert(name.into(), name.into());
        }
        let folder = folder.join(name);
        let tokens = match body {
            TokenTree::Group(inline) => listed(inline.stream()),
            _ if folder.join("mod.rs").exists() => tokens_in(&folder.join("mod.rs")),
            _ => tokens_in(&folder.with_extension("rs")),
        };
        self.read(&tokens, &[parent, &[name.into()]].concat(), &folder);
    }

    fn import(&mut self, path: Mention) {
        let mut segments = path.segments.into_iter();
        if let Some(home) = segments.find(|segment| segment != "crate" && segment != "self") {
            // What a glob brings cannot be told from the root's own items, so it counts as one of them.
            if path.name == "*" {
                self.uses.insert((ROOT.into(), home));
            } else {
                self.homes.entry(path.name).or_insert(home);
            }
        }
    }

    fn note(&mut self, path: &Mention, module: &[String]) {
        let segments = &path.segments;
        let is_among = |list: [&str; 2], name: Option<&String>| {
            name.is_some_and(|name| list.contains(&name.as_str()))
        };
        if is_among(DIALECT_QUESTIONS, segments.last()) && !is_among(POLICY_PICKERS, module.last())
        {
            self.askers.insert(module.join("::"));
        }
        let ups = segments.iter().take_while(|&name| name == "super").count();
        let used = if segments[0] == "crate" {
            segments.get(1)
        } else if module.is_empty() {
            // A lone word in lower case is more likely a field or a variable than an import.
            let is_item = segments.len() > 1 || segments[0].starts_with(char::is_uppercase);
            is_item.then(|| &segments[0])
        } else if ups == module.len() {
            segments.get(ups)
        } else {
            None
        };
        if let Some(used) = used {
            let user = module.first().map_or(ROOT, String::as_str);
            self.uses.insert((user.into(), used.clone()));
        }
    }

    /// The uses that are part of a circle, each as `user -> module (name)`.
    fn circles(&self) -> Vec<String> {
        let home = |name: &String| self.homes.get(name).map_or(ROOT, String::as_str);
        let leads_to = |start: &str, goal: &str| {
            let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
            while let Some(module) = pending.pop() {
                let used = self.uses.iter().filter(|(user, _)| user == module);
                pending.extend(
                    used.map(|(_, name)| home(name))
                        .filter(|&next| seen.insert(next)),
                );
            }
            seen.contains(goal)
        };
        self.uses
            .iter()
            .filter(|(user, name)| user != home(name) && leads_to(home(name), user))
            .map(|(user, name)| format!("{user} -> {} ({name})", home(name)))
            .collect()
    }
}

fn listed(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

fn tokens_in(file: &Path) -> Vec<TokenTree> {
    let text =
        fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    listed(text.parse().unwrap())
}

fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(word) => word == text,
        TokenTree::Punct(sign) => text.chars().eq([sign.as_char()]),
        _ => false,
    }
}

fn is_cfg_test(attribute: &TokenTree) -> bool {
    attribute.to_string().replace(' ', "") == "[cfg(test)]"
}

fn braced(token: &TokenTree) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
        _ => None,
    }
}

fn after_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let end = tokens
        .iter()
        .position(|token| is(token, ";") || braced(token).is_some());
    end.map_or(&[], |end| &tokens[end + 1..])
}

/// The paths that `tokens` start with (several, if braces branch out), and the tokens after them.
fn paths(tokens: &[TokenTree]) -> (Vec<Mention>, &[TokenTree]) {
    let [first, rest @ ..] = tokens else {
        return (Vec::new(), tokens);
    };
    if let Some(branches) = braced(first) {
        let branches = listed(branches);
        let each = branches.split(|token| is(token, ","));
        return (each.flat_map(|branch| paths(branch).0).collect(), rest);
    }
    let segment = first.to_string();
    let last = |name: String| {
        vec![Mention {
            segments: vec![segment.clone()],
            name,
        }]
    };
    match rest {
        [one, two, next, ..] if is(one, ":") && is(two, ":") && !is(next, "<") => {
            let (mut mentions, after) = paths(&rest[2..]);
            for mention in &mut mentions {
                mention.segments.insert(0, segment.clone());
                if mention.name == "self" {
                    mention.name.clone_from(&segment);
                }
            }
            (mentions, after)
        }
        [keyword, alias, ..] if is(keyword, "as") => (last(alias.to_string()), rest),
        _ => (last(segment.clone()), rest),
    }
}

/// What `faults` finds in each crate, after the name of the crate's root file.
fn faults_in_workspace(faults: impl Fn(Survey) -> Vec<String>) -> Vec<String> {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let roots: Vec<PathBuf> = fs::read_dir(crates)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .flat_map(|folder| ["src/lib.rs", "src/main.rs"].map(|root| folder.join(root)))
        .filter(|root| root.exists())
        .collect();
    assert!(!roots.is_empty());
    let mut all = Vec::new();
    for root in roots {
        let name = root.strip_prefix(crates).unwrap().display();
        all.extend(
            faults(Survey::of(&root))
                .iter()
                .map(|fault| format!("{name}: {fault}")),
        );
    }
    all
}

#[test]
fn no_crate_has_a_circle_of_modules() {
    let circles = faults_in_workspace(|survey| survey.circles());
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn only_a_policy_asks_for_the_dialect() {
    let askers = faults_in_workspace(|survey| survey.askers.into_iter().collect());
    assert!(askers.is_empty(), "{askers:#?}");
}

fn survey(source: &str) -> Survey {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("lib.rs");
    fs::write(&root, source).unwrap();
    Survey::of(&root)
}

#[test]
fn a_circle_is_found_however_it_is_spelled() {
    let circles = |b: &str| {
        let a = "mod a { use crate::b::B; } pub use a::{A, Old as New};";
        survey(&format!("{a} mod b {{ {b} }}")).circles()
    };
    assert_eq!(circles("use crate::A;"), ["a -> b (b)", "b -> a (A)"]);
    for b in [
        "use crate::a::A;",
        "use crate::{Other, a::{self, A}};",
        "use super::New;",
        "mod inner { use super::super::a; }",
        "fn f() { vec![crate::a::g::<u8>(); 2]; }",
        "#[cfg(test)] mod tests; use crate::a;",
    ] {
        assert_eq!(circles(b).len(), 2, "{b}");
    }
    for b in [
        "use crate::Other;",
        "mod inner { use super::a; }",
        "#[cfg(test)] mod tests { use crate::A; }",
        "/// Unlike [`crate::A`].\npub(crate) struct B;",
    ] {
        assert!(circles(b).is_empty(), "{b}");
    }
}

#[test]
fn a_circle_may_be_long_and_lead_through_the_root() {
    let source = "mod a { use crate::b; } mod b { use crate::Top; } mod c { use crate::a; }
        struct Top(a::A);";
    assert_eq!(
        survey(source).circles(),
        ["(root) -> a (a)", "a -> b (b)", "b -> (root) (Top)"]
    );
}

#[test]
fn a_dialect_question_is_found_outside_a_policy() {
    let source = "mod policy { fn of() { d.is_gnu() } }
        mod dialect { mod gnu { fn f() { assert!(d.is_gnu()) } } }
        mod read { fn f() { d.map(Dialect::is_makepp) } }
        #[cfg(test)] mod tests { fn f() { d.is_gnu() } }";
    assert_eq!(
        Vec::from_iter(survey(source).askers),
        ["dialect::gnu", "read"]
    );
}
