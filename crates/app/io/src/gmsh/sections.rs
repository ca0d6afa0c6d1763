//! The sections of a Gmsh file. In the format 2.2 each element names its physical group. In 4.1
//! nodes and elements come in blocks, one for each geometric entity, and the entities name the groups.

use std::collections::HashMap;
use std::io;

use super::cursor::{Binary, Cursor};
use super::kinds::Kind;
use super::{Contents, Element};

/// A geometric entity: its dimension and its number.
type Key = (usize, u64);

pub(super) fn read(bytes: &[u8]) -> io::Result<Contents> {
    let (cursor, contents, entities) = (Cursor::new(bytes), Contents::default(), HashMap::new());
    let mut reader = Reader { cursor, contents, entities, in_blocks: None };
    loop {
        match reader.cursor.word() {
            [b'$', name @ ..] => reader.section(name)?,
            [] if reader.in_blocks.is_none() => return Err(foreign()),
            // A title.
            _ if reader.in_blocks.is_none() => _ = reader.cursor.line(),
            [] => return Ok(reader.contents),
            word => return Err(reader.cursor.unexpected(word, "a section")),
        }
    }
}

fn foreign() -> io::Error {
    io::Error::other("it does not start with $MeshFormat; export the mesh from Gmsh as .msh")
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    contents: Contents,
    /// The physical groups of each entity.
    entities: HashMap<Key, Vec<i64>>,
    /// Whether the format is 4.1, once that is known.
    in_blocks: Option<bool>,
}

impl Reader<'_> {
    fn section(&mut self, name: &[u8]) -> io::Result<()> {
        let end = [b"$End", name].concat();
        self.cursor.line();
        match (name, self.in_blocks) {
            (b"MeshFormat", _) => self.format()?,
            (b"Comments", _) => self.cursor.skip_to(&end),
            (_, None) => return Err(foreign()),
            (b"PhysicalNames", _) => self.names()?,
            (b"Nodes", Some(false)) => self.nodes(false)?,
            (b"ParametricNodes", Some(false)) => self.nodes(true)?,
            (b"Elements", Some(false)) => self.elements()?,
            (b"Entities", Some(true)) => self.entities()?,
            (b"Nodes", Some(true)) => self.blocks(Self::node_block)?,
            (b"Elements", Some(true)) => self.blocks(Self::element_block)?,
            (b"PartitionedEntities", _) => {
                return Err(self.cursor.fault("the mesh is partitioned; save it in one piece"));
            }
            _ => self.cursor.skip_to(&end),
        }
        let word = self.cursor.word();
        let expected = crate::text::quoted(&String::from_utf8_lossy(&end));
        if word == end { Ok(()) } else { Err(self.cursor.unexpected(word, &expected)) }
    }

    fn format(&mut self) -> io::Result<()> {
        let version: f64 = self.cursor.written("the version")?;
        if !(2.0..3.0).contains(&version) && version != 4.1 {
            let cure = "save the mesh as version 4.1 or 2.2 (Mesh.MshFileVersion)";
            return Err(self
                .cursor
                .fault(format!("the format {version} is not supported; {cure}")));
        }
        self.in_blocks = Some(version == 4.1);
        let binary = self.cursor.written::<u8>("the file type")? != 0;
        let wide = self.cursor.written::<u8>("the data size")? == 8;
        if binary {
            self.cursor.line();
            let one = self.cursor.raw()?;
            if one != [1, 0, 0, 0] && one != [0, 0, 0, 1] {
                return Err(self.cursor.fault("the binary data are damaged; save it as ASCII"));
            }
            self.cursor.binary = Some(Binary { big_endian: one[0] == 0, wide });
        }
        Ok(())
    }

    fn names(&mut self) -> io::Result<()> {
        for _ in 0..self.count()? {
            let key = (self.cursor.written("a dimension")?, self.cursor.written("a group")?);
            let line = String::from_utf8_lossy(self.cursor.line());
            let bare = line.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            let name = Some(bare.unwrap_or(&line)).filter(|name| !name.is_empty());
            self.contents.names.extend(name.map(|name| (key, name.into())));
        }
        Ok(())
    }

    /// A count on a line of its own, which is text in any file.
    fn count(&mut self) -> io::Result<u64> {
        self.cursor.written("a count").inspect(|_| _ = self.cursor.line())
    }

    fn nodes(&mut self, parametric: bool) -> io::Result<()> {
        for _ in 0..self.count()? {
            let tag = self.cursor.integer()?;
            self.node(tag)?;
            if parametric {
                let (dimension, _entity) = (self.cursor.integer()?, self.cursor.integer()?);
                self.cursor.list(dimension % 3, Cursor::real)?;
            }
        }
        Ok(())
    }

    fn elements(&mut self) -> io::Result<()> {
        let mut left = self.count()?;
        while left > 0 {
            // As text each element has a heading, and in binary each run of like ones.
            let [first, second, tags] =
                [self.cursor.integer()?, self.cursor.integer()?, self.cursor.integer()?];
            let binary = self.cursor.binary.is_some();
            let (kind, run) = if binary { (first, second) } else { (second, 1) };
            for _ in 0..run {
                let label = if binary { self.cursor.integer()? } else { first };
                let tags = self.cursor.list(tags, Cursor::signed)?;
                self.element([label, kind], &tags[..tags.len().min(1)], |cursor| cursor.integer())?;
            }
            left = left.saturating_sub(run);
        }
        Ok(())
    }

    fn entities(&mut self) -> io::Result<()> {
        for (dimension, count) in self.cursor.list(4, Cursor::size)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = self.cursor.integer()?;
                let _bounds = self.cursor.list(if dimension == 0 { 3 } else { 6 }, Cursor::real)?;
                self.entities.insert((dimension, tag), self.cursor.integers()?);
                if dimension > 0 {
                    let _boundary = self.cursor.integers()?;
                }
            }
        }
        Ok(())
    }

    /// Calls `block` with the entity, the kind and the length of each.
    fn blocks(&mut self, block: fn(&mut Self, Key, u64, u64) -> io::Result<()>) -> io::Result<()> {
        for _ in 0..self.cursor.list(4, Cursor::size)?[0] {
            let entity = (self.cursor.integer()? as usize, self.cursor.integer()?);
            let (kind, count) = (self.cursor.integer()?, self.cursor.size()?);
            block(self, entity, kind, count)?;
        }
        Ok(())
    }

    fn node_block(&mut self, (dimension, _): Key, parametric: u64, count: u64) -> io::Result<()> {
        for tag in self.cursor.list(count, Cursor::size)? {
            self.node(tag)?;
            self.cursor.list(parametric.min(1) * dimension as u64, Cursor::real)?;
        }
        Ok(())
    }

    fn element_block(&mut self, entity: Key, kind: u64, count: u64) -> io::Result<()> {
        let groups = self.entities.get(&entity).cloned().unwrap_or_default();
        for _ in 0..count {
            let label = self.cursor.size()?;
            self.element([label, kind], &groups, |cursor| cursor.size())?;
        }
        Ok(())
    }

    fn node(&mut self, tag: u64) -> io::Result<()> {
        let position = [self.cursor.real()?, self.cursor.real()?, self.cursor.real()?];
        if !position.iter().all(|x| x.is_finite()) {
            return Err(self.cursor.fault(format!("non-finite input at the node {tag}")));
        } else if self.contents.numbers.insert(tag, self.contents.nodes.len()).is_some() {
            return Err(self.cursor.fault(format!("two nodes have the tag {tag}; renumber them")));
        }
        self.contents.nodes.push(position);
        Ok(())
    }

    /// Reads the nodes of the element with this `label` and `kind`, which is in these physical `groups`, of which 0 is none.
    fn element(
        &mut self,
        [label, kind]: [u64; 2],
        groups: &[i64],
        tag: fn(&mut Cursor) -> io::Result<u64>,
    ) -> io::Result<()> {
        let kind = Kind::of(kind).map_err(|cause| self.cursor.fault(cause))?;
        let Contents { elements, groups: members, .. } = &mut self.contents;
        let elements = &mut elements[kind.dimension];
        for k in 0..kind.nodes {
            let node = tag(&mut self.cursor)?;
            elements.corners.extend((k < kind.corners).then_some(node));
        }
        for &group in groups.iter().filter(|&&group| group != 0) {
            members.entry((kind.dimension, group)).or_default().push(elements.list.len());
        }
        let group = groups.first().copied().filter(|_| self.in_blocks == Some(false));
        elements.list.push(Element {
            tag: label,
            group: group.unwrap_or(0),
            end: elements.corners.len(),
        });
        elements.has_higher_order |= kind.nodes > kind.corners;
        Ok(())
    }
}
