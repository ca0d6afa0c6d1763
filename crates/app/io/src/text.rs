//! Text and the numbers in it, as programs, spreadsheets and people write them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use phistep_core::Complex64;

/// The most bytes in a text file or a mesh, once unpacked.
const MAX_BYTES: u64 = 2_000_000_000;
/// What typesetting makes of `-`.
const MINUS_SIGNS: [char; 4] = ['\u{2212}', '\u{2013}', '\u{2010}', '\u{2011}'];

/// The text of a file, which may be gzipped.
pub(crate) fn read(path: &Path) -> io::Result<String> {
    decode(&unpacked(path)?)
}

/// The bytes of a file, which may be gzipped.
pub(crate) fn unpacked(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let bytes = all_of(&file, file.metadata()?.len())?;
    match bytes[..] {
        // A gzip file ends with the size of its contents.
        [0x1f, 0x8b, .., a, b, c, d] => {
            all_of(MultiGzDecoder::new(&bytes[..]), u32::from_le_bytes([a, b, c, d]).into())
        }
        _ => Ok(bytes),
    }
}

fn all_of(source: impl Read, announced: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if announced > MAX_BYTES
        || source.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES
    {
        return Err(io::Error::other("it holds more than 2 GB, or is cut off; use .npy for more"));
    }
    Ok(bytes)
}

/// The text in UTF-8, UTF-16 or Windows-1252, without a byte-order mark. Its lines end in `\n` or
/// `\r\n`.
pub fn decode(bytes: &[u8]) -> io::Result<String> {
    // The library goes by a byte-order mark, and takes this encoding where there is none.
    let unmarked = match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let text = match unmarked.decode(bytes) {
        // A statistical detector would take a few signs like `µ` and `×` for another script.
        (_, encoding, true) if encoding == UTF_8 => {
            let narrow = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
            let parts = bytes.utf8_chunks().flat_map(|c| [c.valid().into(), narrow(c.invalid())]);
            String::from_iter(parts).into()
        }
        (text, ..) => text,
    };
    let text = text.trim_matches(['\u{feff}', char::REPLACEMENT_CHARACTER]);
    if text.contains('\0') {
        return Err(io::Error::other("it is not text; save it as UTF-8"));
    }
    Ok(if text.contains('\n') { text.into() } else { text.replace('\r', "\n") })
}

/// The lines that are not blank, trimmed, with their numbers.
pub(crate) fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let numbered = (1..).zip(text.lines().map(|line| line.trim_matches([' ', '\r'])));
    numbered.filter(|(_, line)| !line.trim_start().is_empty())
}

pub(crate) fn fault(line: usize, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("line {line}: {cause}"))
}

/// The start of a user's word, for a message.
pub(crate) fn quoted(word: &str) -> String {
    format!("`{}`", word.chars().take(40).flat_map(char::escape_debug).collect::<String>())
}

/// A number with a typeset minus, Fortran's exponent or a decimal comma, as Rust would write it.
pub fn plain_number(word: &str) -> String {
    word.replace(MINUS_SIGNS, "-").replace(['d', 'D'], "e").replace(',', ".")
}

/// Reads `1.5`, `1,5D-3`, `-3i` or `(1+2j)`.
pub(crate) fn parse(word: &str) -> Option<Complex64> {
    word.parse::<f64>().ok().map(Complex64::from).or_else(|| {
        // Around a real number, brackets would be an accountant's minus.
        let bare = word.strip_prefix('(').and_then(|word| word.strip_suffix(')'));
        let plain = plain_number(bare.filter(|word| word.ends_with(['i', 'j'])).unwrap_or(word));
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
        None if word.matches([',', '.']).count() > 1 => {
            let cure = "leave out any separators of thousands";
            Err(fault(line, format!("{} is not a number; {cure}", quoted(word))))
        }
        None => Err(fault(line, format!("{} is not a number", quoted(word)))),
    }
}
