//! Numbers in text files, as programs, spreadsheets and people write them.

use std::io::{self, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use phistep_core::Complex64;

/// The text of a file, which may be gzipped, and in UTF-8 or UTF-16 with a byte-order mark. Lines
/// end in `\n` or `\r\n`. Other encodings only garble the comments.
pub(crate) fn read(path: &Path) -> io::Result<String> {
    decode(&unpacked(path)?)
}

/// The bytes of a file, which may be gzipped.
pub(crate) fn unpacked(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = std::fs::read(path)?;
    if bytes.starts_with(b"\x1f\x8b") {
        let packed = std::mem::take(&mut bytes);
        MultiGzDecoder::new(&packed[..]).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// The text that [`read`] makes of these bytes.
pub(crate) fn decode(bytes: &[u8]) -> io::Result<String> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(bytes.as_chunks().0.iter().copied().map(unit)))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    };
    if text.contains('\0') {
        return Err(io::Error::other("it is not text; save it as UTF-8"));
    }
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

/// The lines that are neither blank nor comments, trimmed, with their numbers.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let numbered = (1..).zip(text.lines().map(|line| line.trim_matches([' ', '\r'])));
    numbered.filter(|(_, line)| !line.trim_start().is_empty() && !line.starts_with(['%', '#']))
}

pub(crate) fn fault(line: usize, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("line {line}: {cause}"))
}

/// The start of a user's word, for a message.
pub(crate) fn quoted(word: &str) -> String {
    format!("`{}`", word.chars().take(40).flat_map(char::escape_debug).collect::<String>())
}

/// Reads `1.5`, `1.5D-3`, `-3i` or `(1+2j)`.
pub(crate) fn parse(word: &str) -> Option<Complex64> {
    word.parse::<f64>().ok().map(Complex64::from).or_else(|| {
        // Around a real number, brackets would be an accountant's minus.
        let bare = word.strip_prefix('(').and_then(|word| word.strip_suffix(')'));
        let bare = bare.filter(|word| word.ends_with(['i', 'j']));
        let plain = bare.unwrap_or(word).replace('\u{2212}', "-").replace(['d', 'D'], "e");
        // A lone `i` is more likely the name of a column.
        plain.parse().ok().filter(|_| plain.contains(|c: char| c.is_ascii_digit()))
    })
}

/// The finite number that `word` on `line` stands for.
pub(crate) fn number(line: usize, word: &str) -> io::Result<Complex64> {
    match parse(word) {
        Some(number) if number.is_finite() => Ok(number),
        Some(_) => Err(fault(line, format!("non-finite input {}", quoted(word)))),
        None if word.is_empty() => Err(fault(line, "a cell is empty; write 0 there")),
        None => Err(fault(line, format!("{} is not a number", quoted(word)))),
    }
}
