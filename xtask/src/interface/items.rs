//! One line for each thing that a user of a crate can name, and for each key or flag that it reads
//! or writes.

use std::collections::{BTreeMap, BTreeSet};

use quote::quote;
use syn::{Attribute, Fields, ImplItem, Item, ItemImpl, TraitItem, Type, Visibility};

use super::modules::{Modules, Place, has, head, imports};
use super::text;

/// The attributes on which a user's program or file may depend.
const KEPT: [&str; 8] =
    ["arg", "cfg", "cfg_attr", "command", "derive", "non_exhaustive", "serde", "value"];

/// The public items, apart from those that the documentation hides.
pub(super) fn public(modules: &Modules) -> BTreeSet<String> {
    let mut listing = Listing { modules, names: BTreeMap::new(), lines: BTreeSet::new() };
    listing.module(&[], "");
    for (module, items) in &modules.0 {
        for item in items {
            match item {
                Item::Impl(block) => listing.implementation(module, block),
                Item::Macro(item) if has(&item.attrs, "#[macro_export]") => {
                    let name = item.ident.iter().filter(|_| !has(&item.attrs, "#[doc(hidden)]"));
                    listing.lines.extend(name.map(|name| format!("{name}: macro")));
                }
                _ => {}
            }
        }
    }
    listing.lines
}

/// The types from which serde and clap derive a format, public or not, and the versions of formats.
pub(super) fn formats(modules: &Modules) -> BTreeSet<String> {
    let is_format = |attribute: &Attribute| {
        let derives = ["Serialize", "Deserialize", "Parser", "Subcommand", "Args", "ValueEnum"];
        !attribute.path().is_ident("doc") && derives.iter().any(|d| text(attribute).contains(d))
    };
    let lines = |item: &Item| match (item, head(item)) {
        (Item::Const(item), _) if item.ident == "VERSIONS" || item.ident == "MAGIC" => {
            vec![format!("{} = {}", item.ident, text(&item.expr))]
        }
        (_, Some((attributes, _, Some(name)))) if attributes.iter().any(is_format) => {
            describe(&name, item, true)
        }
        _ => Vec::new(),
    };
    modules.0.values().flatten().flat_map(lines).collect()
}

struct Listing<'a> {
    modules: &'a Modules,
    /// The public path of each definition.
    names: BTreeMap<Place, String>,
    lines: BTreeSet<String>,
}

impl Listing<'_> {
    fn module(&mut self, module: &[String], prefix: &str) {
        for item in self.modules.0.get(module).into_iter().flatten() {
            let Some((attributes, _, name)) = head(item).filter(|head| is_shown(head.0, head.1))
            else {
                continue;
            };
            for (name, source) in name.map_or_else(|| imports(item), |n| vec![(n.clone(), vec![n])])
            {
                let path = format!("{prefix}{name}");
                let parent = self.modules.resolve(module, &source[..source.len() - 1]);
                if let Some(parent) = parent.filter(|_| name == "*") {
                    self.module(&parent, prefix);
                    continue;
                }
                match self.modules.resolve(module, &source) {
                    Some(place) => self.definition(place, &path),
                    None => {
                        let source = source.join("::");
                        self.lines.insert(format!("{path}: {}use {source}", kept(attributes)));
                    }
                }
            }
        }
    }

    fn definition(&mut self, place: Place, path: &str) {
        let is_public = |item: &&Item| head(item).is_some_and(|head| is_shown(head.0, head.1));
        for item in self.modules.items_at(&place).filter(is_public) {
            self.lines.extend(describe(path, item, false));
            self.names.insert(place.clone(), path.into());
            if let Item::Mod(_) = item {
                self.module(&place, &format!("{path}::"));
            }
        }
    }

    fn implementation(&mut self, module: &[String], block: &ItemImpl) {
        let place = |path: &syn::Path| {
            let names = Vec::from_iter(path.segments.iter().map(|part| part.ident.to_string()));
            self.modules.resolve(module, &names)
        };
        let of_type = if let Type::Path(of) = &*block.self_ty { place(&of.path) } else { None };
        let of_trait = block.trait_.as_ref().map(|(_, path, _)| path);
        let local = [of_type, of_trait.and_then(place)].into_iter().flatten();
        let names: Option<Vec<_>> = local.map(|place| self.names.get(&place)).collect();
        let Some(owner) = names.as_ref().and_then(|names| names.first()) else { return };

        let (generics, bounds, of) =
            (&block.generics, &block.generics.where_clause, &block.self_ty);
        let with = of_trait.map(|path| quote!(#path for));
        let header = text(&quote!(impl #generics #with #of #bounds));
        if of_trait.is_some() {
            self.lines.insert(format!("{owner}: {}{header}", kept(&block.attrs)));
        }
        for member in &block.items {
            let (name, line) = match member {
                ImplItem::Fn(member) if is_shown(&member.attrs, &member.vis) => {
                    (&member.sig.ident, kept(&member.attrs) + &text(&member.sig))
                }
                ImplItem::Const(member) if is_shown(&member.attrs, &member.vis) => {
                    (&member.ident, format!("const {}", text(&member.ty)))
                }
                _ => continue,
            };
            let within =
                if generics.params.is_empty() { "".into() } else { format!(" in {header}") };
            self.lines.insert(format!("{owner}::{name}: {line}{within}"));
        }
    }
}

/// The lines of an item and of its members. `all` includes private fields.
fn describe(path: &str, item: &Item, all: bool) -> Vec<String> {
    let mut members = Vec::new();
    let mut fields = |path: &str, fields: &Fields, all: bool| {
        let shown =
            fields.iter().zip(fields.members()).filter(|f| all || is_shown(&f.0.attrs, &f.0.vis));
        let lines = Vec::from_iter(shown.map(|(field, name)| {
            format!("{path}.{}: {}{}", text(&name), kept(&field.attrs), text(&field.ty))
        }));
        let rest = if lines.len() < fields.len() { " { .. }" } else { "" };
        members.extend(lines);
        rest
    };
    let line = match item {
        Item::Struct(item) => {
            format!("struct{}{}", text(&item.generics), fields(path, &item.fields, all))
        }
        Item::Enum(item) => {
            let variants = Vec::from_iter(item.variants.iter().map(|variant| {
                let path = format!("{path}::{}", variant.ident);
                fields(&path, &variant.fields, true);
                format!("{path}: {}variant", kept(&variant.attrs))
            }));
            members.extend(variants);
            format!("enum{}", text(&item.generics))
        }
        Item::Trait(item) => {
            members.extend(item.items.iter().filter_map(|member| match member {
                TraitItem::Fn(member) if has(&member.attrs, "#[doc(hidden)]") => None,
                TraitItem::Fn(member) => {
                    let kind = if member.default.is_some() { "provided" } else { "required" };
                    Some(format!("{path}::{}: {kind} {}", member.sig.ident, text(&member.sig)))
                }
                TraitItem::Const(member) => {
                    Some(format!("{path}::{}: const {}", member.ident, text(&member.ty)))
                }
                TraitItem::Type(member) => {
                    Some(format!("{path}::{}: type {}", member.ident, text(&member.bounds)))
                }
                _ => None,
            }));
            let (generics, colon, bounds) = (&item.generics, item.colon_token, &item.supertraits);
            text(&quote!(trait #generics #colon #bounds))
        }
        Item::Fn(item) => text(&item.sig),
        Item::Const(item) => format!("const {}", text(&item.ty)),
        Item::Static(item) => format!("static {}", text(&item.ty)),
        Item::Type(item) => format!("type{} = {}", text(&item.generics), text(&item.ty)),
        _ => "mod".into(),
    };
    members.push(format!("{path}: {}{line}", kept(head(item).map_or(&[], |head| head.0))));
    members
}

fn is_shown(attributes: &[Attribute], visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_)) && !has(attributes, "#[doc(hidden)]")
}

fn kept(attributes: &[Attribute]) -> String {
    let is_kept = |attribute: &&Attribute| KEPT.iter().any(|name| attribute.path().is_ident(name));
    attributes.iter().filter(is_kept).map(|attribute| text(attribute) + " ").collect()
}
