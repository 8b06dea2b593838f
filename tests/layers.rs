//! The rules of `docs/design.md` on what may use what.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::visit::Visit;

const LAYERS: [&str; 14] = [
    "base", "fib", "traffic", "pipeline", "cram", "programs", "chip", "compile", "p4", "memory", "sim",
    "study", "report", "cli",
];

/// A module or an item, from the crate's root.
type Name = Vec<String>;

/// What one file names, outside its tests.
#[derive(Default)]
struct Source {
    module: Name,
    uses: BTreeSet<Name>,
    /// What its `use` lines call the things that they bring in.
    aliases: BTreeMap<String, Name>,
}

impl Source {
    fn absolute(&self, path: &[String]) -> Name {
        let ups = path.iter().take_while(|word| *word == "super").count();
        match path[0].as_str() {
            "crate" => path[1..].to_vec(),
            _ => [&self.module[..self.module.len() - ups], &path[ups..]].concat(),
        }
    }

    fn add_tree(&mut self, tree: &syn::UseTree, above: &[String]) {
        let with = |word: &syn::Ident| [above, &[word.to_string()]].concat();
        match tree {
            syn::UseTree::Path(path) => self.add_tree(&path.tree, &with(&path.ident)),
            syn::UseTree::Group(group) => group.items.iter().for_each(|item| self.add_tree(item, above)),
            syn::UseTree::Name(syn::UseName { ident })
            | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
                let name = self.absolute(&with(ident));
                self.aliases.insert(ident.to_string(), name.clone());
                self.uses.insert(name);
            }
            syn::UseTree::Glob(_) => _ = self.uses.insert(self.absolute(above)),
        }
    }
}

impl Visit<'_> for Source {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_tree(&item.tree, &[]);
    }

    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}

    fn visit_path(&mut self, path: &syn::Path) {
        let words: Name = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        if words.len() > 1 && ["crate", "super"].contains(&words[0].as_str()) {
            self.uses.insert(self.absolute(&words));
        }
        syn::visit::visit_path(self, path);
    }
}

fn read(path: &Path, module: Name, sources: &mut BTreeMap<Name, Source>) {
    if path.is_dir() {
        for entry in path.read_dir().unwrap() {
            let path = entry.unwrap().path();
            match path.file_stem().unwrap().to_str().unwrap() {
                "tests" => {}
                "mod" => read(&path, module.clone(), sources),
                name => read(&path, [&module[..], &[name.to_owned()]].concat(), sources),
            }
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let mut source = Source { module: module.clone(), ..Source::default() };
        source.visit_file(&syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap());
        sources.insert(module, source);
    }
}

fn sources() -> BTreeMap<Name, Source> {
    let mut sources = BTreeMap::new();
    read(&PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new(), &mut sources);
    sources
}

/// The file that defines `name`, whichever others pass it on.
fn home<'a>(name: &Name, sources: &'a BTreeMap<Name, Source>) -> Option<&'a Name> {
    let source = (1..=name.len()).rev().find_map(|length| sources.get(&name[..length]))?;
    let alias = name.get(source.module.len()).and_then(|item| source.aliases.get(item));
    alias.filter(|alias| *alias != name).and_then(|alias| home(alias, sources)).or(Some(&source.module))
}

/// The files and folders of one folder that use each other, directly or through others of it.
fn circles(sources: &BTreeMap<Name, Source>) -> Vec<String> {
    let mut uses: BTreeSet<(&[String], &[String])> = BTreeSet::new();
    for (module, source) in sources {
        for other in source.uses.iter().filter_map(|name| home(name, sources)) {
            let shared = module.iter().zip(other).take_while(|(own, other)| own == other).count();
            uses.extend(module.get(..=shared).zip(other.get(..=shared)));
        }
    }
    // What nothing uses, or what uses nothing, is on no circle.
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = uses.iter().copied().unzip();
        let before = uses.len();
        uses.retain(|(user, other)| used.contains(user) && users.contains(other));
        if uses.len() == before {
            return uses
                .iter()
                .map(|(user, other)| format!("{} uses {}", user.join("/"), other.join("/")))
                .collect();
        }
    }
}

#[test]
fn a_module_uses_only_the_ones_above_it_and_the_machine_knows_no_front_end() {
    for (module, source) in sources() {
        let Some(position) = LAYERS.iter().position(|layer| *layer == module[0]) else { continue };
        let mut barred = LAYERS[position + 1..].to_vec();
        if ["chip", "compile", "p4", "memory", "sim"].contains(&LAYERS[position]) {
            barred.extend(["cram", "programs"]);
        }
        for name in source.uses {
            assert!(!barred.contains(&name[0].as_str()), "{} uses {}", module.join("/"), name.join("::"));
        }
    }
}

#[test]
fn no_files_use_each_other_in_a_circle() {
    let mut sources = sources();
    assert_eq!(circles(&sources), [""; 0]);
    let name = |path: &str| path.split('/').map(String::from).collect::<Name>();
    sources.get_mut(&name("pipeline/wire")).unwrap().uses.insert(name("pipeline/Expr"));
    assert!(circles(&sources).contains(&"pipeline/wire uses pipeline/expr".to_owned()));
}
