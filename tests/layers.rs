//! Each folder of `src` may use only those before it, and no files of a folder may import one another in a circle.

#![cfg(test)]

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::visit::Visit;

const LAYERS: [&str; 23] = [
    "model",
    "text",
    "table",
    "rules/market",
    "rules/program",
    "rules/engine",
    "rules/reward",
    "words",
    "input/cache",
    "input/desk",
    "input/iss",
    "input/logs",
    "input/live",
    "monitor/history",
    "monitor/review",
    "monitor/background",
    "monitor/notify",
    "view",
    "output/report",
    "output/http",
    "output/ui",
    "sim",
    "cli",
];
/// The rules speak no language, and touch no file, socket or clock.
const RULES: &str = "rules";

/// The types of these folders are defined by one another: a number's parser gives an error, which quotes a number. So
/// their files may share names through the folder, though they may not import one another in a circle.
const VOCABULARY: [&str; 3] = ["model", "text", "table"];

type Module = Vec<String>;

/// Every path that code outside tests names, however its imports are grouped.
#[derive(Default)]
struct Paths(Vec<Module>);

impl Paths {
    fn of(code: &str) -> Vec<Module> {
        let mut paths = Self::default();
        paths.visit_file(&syn::parse_file(code).unwrap());
        paths.0
    }

    fn import(&mut self, mut prefix: Module, tree: &syn::UseTree) {
        match tree {
            syn::UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                self.import(prefix, &path.tree);
            }
            syn::UseTree::Name(syn::UseName { ident })
            | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
                self.0.push([prefix, vec![ident.to_string()]].concat());
            }
            syn::UseTree::Glob(_) => self.0.push(prefix),
            syn::UseTree::Group(group) => group
                .items
                .iter()
                .for_each(|item| self.import(prefix.clone(), item)),
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Vec::new(), &item.tree);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            syn::visit::visit_item_mod(self, item);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.0.push(
            path.segments
                .iter()
                .map(|segment| segment.ident.to_string())
                .collect(),
        );
        syn::visit::visit_path(self, path);
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    /// A macro's arguments are not parsed, so their paths are found by their spelling.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let text = call.tokens.to_string().replace(" :: ", "::");
        let words = text.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
        self.0.extend(
            words
                .filter(|word| word.contains("::"))
                .map(|word| word.split("::").map(str::to_owned).collect()),
        );
    }
}

/// From the crate's root. `None` for a path that starts anywhere else.
fn resolve(module: &Module, path: &Module) -> Option<Module> {
    let ups = path.iter().take_while(|step| *step == "super").count();
    match path.first()?.as_str() {
        "crate" => Some(path[1..].to_vec()),
        "super" => Some([&module[..module.len().saturating_sub(ups)], &path[ups..]].concat()),
        _ => None,
    }
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries
            .flat_map(|entry| sources(entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path],
    }
}

/// The paths that each module names.
fn modules() -> BTreeMap<Module, Vec<Module>> {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let module = |file: &PathBuf| -> Module {
        let steps = file.strip_prefix(&src).unwrap().with_extension("");
        steps
            .iter()
            .map(|step| step.to_string_lossy().into_owned())
            .filter(|step| step != "mod")
            .collect()
    };
    let files = sources(src.clone())
        .into_iter()
        .filter(|file| file.extension().is_some_and(|ending| ending == "rs"));
    let files = files
        .filter(|file| file.parent() != Some(&src) && !module(file).contains(&"tests".to_owned()));
    files
        .map(|file| {
            (
                module(&file),
                Paths::of(&std::fs::read_to_string(&file).unwrap()),
            )
        })
        .collect()
}

fn breaches(module: &Module, paths: &[Module]) -> Vec<String> {
    let level = |path: &[String]| {
        LAYERS.iter().position(|layer| {
            layer
                .split('/')
                .eq(path.iter().take(layer.split('/').count()))
        })
    };
    let Some(own) = level(module) else {
        let is_a_group = LAYERS
            .iter()
            .any(|layer| layer.starts_with(&format!("{}/", module.join("/"))));
        assert!(is_a_group, "src/{} has no place", module.join("/"));
        return Vec::new();
    };
    let is_rules = module[0] == RULES;
    let is_breach = |path: &&Module| match resolve(module, path).as_deref() {
        // The root itself, by a glob or under another name, would let in anything.
        Some([]) => true,
        Some(path @ [layer, ..]) => {
            level(path).is_none_or(|used| used > own) || (is_rules && layer == "text")
        }
        None => {
            is_rules
                && ["std::fs", "std::net", "std::env", "Time::local"]
                    .iter()
                    .any(|banned| path.join("::").starts_with(banned))
        }
    };
    paths
        .iter()
        .filter(is_breach)
        .map(|path| format!("{} uses {}", module.join("/"), path.join("::")))
        .collect()
}

#[test]
fn data_flows_one_way() {
    let found: Vec<String> = modules()
        .iter()
        .flat_map(|(module, paths)| breaches(module, paths))
        .collect();
    assert_eq!(found, Vec::<String>::new());
}

#[test]
fn no_spelling_of_an_import_gets_round_that() {
    let module = ["rules", "engine", "day"].map(str::to_owned).to_vec();
    let evasions = [
        "use crate::{model::Time, output::ui::Theme};",
        "use super::super::{reward};",
        "use crate as root;",
        "use crate::*;",
        "fn f() { format!(\"{}\", crate::output::ui::name()); }",
        "use crate::text::t;",
    ];
    for code in evasions {
        assert_eq!(breaches(&module, &Paths::of(code)).len(), 1, "{code}");
    }
}

#[test]
fn no_files_import_one_another_in_a_circle() {
    let modules = modules();
    // `use super::Name` reaches the file from which the folder has imported that name.
    let home = |path: Module| -> Module {
        let Some((name, folder)) = path.split_last() else {
            return path;
        };
        let imports = modules.get(folder).into_iter().flatten();
        let mut homes = imports
            .filter(|import| import.last() == Some(name) && import.len() > 1)
            .map(|import| [folder, &import[..1]].concat());
        if modules.contains_key(&path) || VOCABULARY.contains(&path[0].as_str()) {
            return path;
        }
        homes
            .find(|file| modules.contains_key(file))
            .unwrap_or(path)
    };
    let siblings = |module: &Module| -> BTreeSet<Module> {
        let named = modules[module]
            .iter()
            .filter_map(|path| Some(home(resolve(module, path)?.get(..module.len())?.to_vec())));
        named
            .filter(|other| other != module && other[0] == module[0] && modules.contains_key(other))
            .collect()
    };
    let is_in_circle = |start: &&Module| {
        let mut reached = siblings(start);
        for _ in 0..8 {
            reached.extend(reached.iter().flat_map(siblings).collect::<Vec<_>>());
        }
        reached.contains(*start)
    };
    let circling: Vec<String> = modules
        .keys()
        .filter(is_in_circle)
        .map(|module| module.join("/"))
        .collect();
    assert_eq!(circling, Vec::<String>::new());
}
