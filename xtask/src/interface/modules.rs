//! The modules of a crate, and where a name in one of them is defined.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use syn::{Attribute, Item, UseTree, Visibility};

use super::text;
use crate::Outcome;

/// The names from the root of a crate to a module or an item.
pub(super) type Place = Vec<String>;

/// The items of each module, without those for tests.
#[derive(Default)]
pub(super) struct Modules(pub(super) BTreeMap<Place, Vec<Item>>);

impl Modules {
    pub(super) fn read(root: &Path) -> Outcome<Self> {
        let mut modules = Self::default();
        modules.add(Place::new(), parse(root)?, root.parent().unwrap_or(root))?;
        Ok(modules)
    }

    fn add(&mut self, place: Place, mut items: Vec<Item>, folder: &Path) -> Outcome {
        items.retain(|item| head(item).is_none_or(|head| !has(head.0, "#[cfg(test)]")));
        for item in &items {
            let Item::Mod(module) = item else { continue };
            let folder = folder.join(module.ident.to_string());
            let inner = match &module.content {
                Some((_, items)) => items.clone(),
                None if folder.with_extension("rs").exists() => {
                    parse(&folder.with_extension("rs"))?
                }
                None => parse(&folder.join("mod.rs"))?,
            };
            self.add(child(&place, &module.ident), inner, &folder)?;
        }
        self.0.insert(place, items);
        Ok(())
    }

    /// Where the `path` leads from `module`, unless that is outside the crate.
    pub(super) fn resolve(&self, module: &[String], path: &[String]) -> Option<Place> {
        let Some((first, rest)) = path.split_first() else { return Some(module.to_vec()) };
        let next = match first.as_str() {
            "crate" => Place::new(),
            "self" => module.to_vec(),
            "super" => module.split_last()?.1.to_vec(),
            _ if self.items_at(&child(module, first)).next().is_some() => child(module, first),
            _ => {
                let mut all = self.0.get(module)?.iter().flat_map(imports);
                let (_, source) =
                    all.find(|(name, source)| name == first && source[0] != *first)?;
                self.resolve(module, &source)?
            }
        };
        self.resolve(&next, rest)
    }

    /// What is defined at `place`. A module and a function may share a name.
    pub(super) fn items_at(&self, place: &[String]) -> impl Iterator<Item = &Item> {
        let (name, module) = place.split_last().unzip();
        let items = module.and_then(|module| self.0.get(module)).into_iter().flatten();
        items.filter(move |item| head(item).and_then(|head| head.2).as_ref() == name)
    }
}

fn parse(file: &Path) -> Outcome<Vec<Item>> {
    let failed = |error: &dyn std::fmt::Display| format!("cannot read {}: {error}", file.display());
    let source = fs::read_to_string(file).map_err(|error| failed(&error))?;
    Ok(syn::parse_file(&source).map_err(|error| failed(&error))?.items)
}

pub(super) fn child(place: &[String], name: &impl ToString) -> Place {
    [place, &[name.to_string()]].concat()
}

/// The attributes, the visibility and the name of an item that has a visibility.
pub(super) fn head(item: &Item) -> Option<(&[Attribute], &Visibility, Option<String>)> {
    let (attributes, visibility, name) = match item {
        Item::Const(item) => (&item.attrs, &item.vis, Some(&item.ident)),
        Item::Enum(item) => (&item.attrs, &item.vis, Some(&item.ident)),
        Item::Fn(item) => (&item.attrs, &item.vis, Some(&item.sig.ident)),
        Item::Mod(item) => (&item.attrs, &item.vis, Some(&item.ident)),
        Item::Static(item) => (&item.attrs, &item.vis, Some(&item.ident)),
        Item::Struct(item) => (&item.attrs, &item.vis, Some(&item.ident)),
        Item::Trait(item) => (&item.attrs, &item.vis, Some(&item.ident)),
        Item::Type(item) => (&item.attrs, &item.vis, Some(&item.ident)),
        Item::Use(item) => (&item.attrs, &item.vis, None),
        _ => return None,
    };
    Some((attributes, visibility, name.map(ToString::to_string)))
}

pub(super) fn has(attributes: &[Attribute], wanted: &str) -> bool {
    attributes.iter().any(|attribute| text(attribute) == wanted)
}

/// Each name that a `use` brings in, with its path.
pub(super) fn imports(item: &Item) -> Vec<(String, Place)> {
    fn leaves(tree: &UseTree, path: &[String]) -> Vec<(String, Place)> {
        match tree {
            UseTree::Path(step) => leaves(&step.tree, &child(path, &step.ident)),
            UseTree::Group(group) => group.items.iter().flat_map(|t| leaves(t, path)).collect(),
            UseTree::Name(leaf) => vec![(leaf.ident.to_string(), child(path, &leaf.ident))],
            UseTree::Rename(leaf) => vec![(leaf.rename.to_string(), child(path, &leaf.ident))],
            UseTree::Glob(_) => vec![("*".into(), child(path, &"*"))],
        }
    }
    if let Item::Use(item) = item { leaves(&item.tree, &[]) } else { Vec::new() }
}
