//! The words and numbers of a Gmsh file. A binary file has the same numbers in the same order, but
//! keeps its headings as text.

use std::fmt::Display;
use std::io;
use std::str::FromStr;

use crate::text;

pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    pub(super) binary: Option<Binary>,
}

/// How a binary file stores numbers.
#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub(super) big_endian: bool,
    /// Whether counts and tags take eight bytes rather than four.
    pub(super) wide: bool,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, binary: None }
    }

    pub(super) fn fault(&self, cause: impl Display) -> io::Error {
        match self.binary {
            Some(_) => io::Error::other(format!("byte {}: {cause}", self.at)),
            None => text::fault(self.bytes[..self.at].split(|&b| b == b'\n').count(), cause),
        }
    }

    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let taken = &rest[..rest.iter().take_while(|byte| wanted(byte)).count()];
        self.at += taken.len();
        taken
    }

    /// The next word, which is empty at the end of the file.
    pub(super) fn word(&mut self) -> &'a [u8] {
        let separates = |byte: &u8| byte.is_ascii_whitespace() || *byte == b';';
        self.take_while(separates);
        self.take_while(|byte| !separates(byte))
    }

    /// The rest of the line, after which binary numbers may start.
    pub(super) fn line(&mut self) -> &'a [u8] {
        let line = self.take_while(|&byte| byte != b'\n');
        self.at = self.bytes.len().min(self.at + 1);
        line.trim_ascii()
    }

    /// Moves to the next line that is `heading`, or to the end.
    pub(super) fn skip_to(&mut self, heading: &[u8]) {
        while self.at < self.bytes.len() {
            let start = self.at;
            if self.line() == heading {
                return self.at = start;
            }
        }
    }

    pub(super) fn unexpected(&self, word: &[u8], expected: &str) -> io::Error {
        if word.is_empty() {
            return self.fault(format!("the file ends where {expected} should be; save it again"));
        }
        let word = text::quoted(&String::from_utf8_lossy(word));
        self.fault(format!("{word} stands where {expected} should be"))
    }

    /// A number that is text in any file.
    pub(super) fn written<N: FromStr>(&mut self, what: &str) -> io::Result<N> {
        let word = self.word();
        let number = str::from_utf8(word)
            .ok()
            .and_then(|word| word.parse().or_else(|_| text::plain_number(word).parse()).ok());
        number.ok_or_else(|| self.unexpected(word, what))
    }

    /// The next bytes, least significant first.
    pub(super) fn raw<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let bytes = self.bytes[self.at..].first_chunk();
        let mut bytes = *bytes.ok_or_else(|| self.unexpected(b"", "a number"))?;
        self.at += N;
        if self.binary.is_some_and(|binary| binary.big_endian) {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// An `int`.
    pub(super) fn signed(&mut self) -> io::Result<i64> {
        match self.binary {
            Some(_) => Ok(i32::from_le_bytes(self.raw()?).into()),
            None => self.written("an integer"),
        }
    }

    /// The modulus of an `int`, whose sign can only be an orientation.
    pub(super) fn integer(&mut self) -> io::Result<u64> {
        self.signed().map(i64::unsigned_abs)
    }

    /// A count or a tag of the format 4.1.
    pub(super) fn size(&mut self) -> io::Result<u64> {
        match self.binary {
            Some(Binary { wide: true, .. }) => self.raw().map(u64::from_le_bytes),
            Some(_) => Ok(u32::from_le_bytes(self.raw()?).into()),
            None => self.written("a count or a tag"),
        }
    }

    pub(super) fn real(&mut self) -> io::Result<f64> {
        match self.binary {
            Some(_) => self.raw().map(f64::from_le_bytes),
            None => self.written("a coordinate"),
        }
    }

    /// `count` items. The list grows as they are found, since a count may be wrong.
    pub(super) fn list<N>(
        &mut self,
        count: u64,
        item: fn(&mut Self) -> io::Result<N>,
    ) -> io::Result<Vec<N>> {
        let mut items = Vec::new();
        (0..count).try_for_each(|_| item(self).map(|item| items.push(item)))?;
        Ok(items)
    }

    /// A count, and as many integers.
    pub(super) fn integers(&mut self) -> io::Result<Vec<i64>> {
        let count = self.size()?;
        self.list(count, Self::signed)
    }
}
