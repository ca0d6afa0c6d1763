//! The XML of VTK. An array is its length in bytes and then those bytes, in base 64 (RFC 4648).

use std::io::{self, Write};

/// A number that VTK has a name for.
pub(super) trait Number: bytemuck::Pod {
    const NAME: &str;
}

impl Number for f64 {
    const NAME: &str = "Float64";
}

impl Number for i64 {
    const NAME: &str = "Int64";
}

impl Number for u8 {
    const NAME: &str = "UInt8";
}

/// The start of a file of this `kind`.
pub(super) fn opening(kind: &str) -> String {
    let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\">\n"
    )
}

pub(super) fn array<N: Number>(name: &str, components: usize, numbers: &[N]) -> String {
    let mut text = Vec::new();
    write_array(&mut text, name, [numbers.len() / components, components], [numbers])
        .expect("writing to memory does not fail");
    String::from_utf8_lossy(&text).into_owned()
}

/// Writes an array whose numbers come in `pieces`.
pub(super) fn write_array<N: Number>(
    out: &mut impl Write,
    name: &str,
    [tuples, components]: [usize; 2],
    pieces: impl IntoIterator<Item = impl AsRef<[N]>>,
) -> io::Result<()> {
    // Readers take an explicit single component for a column.
    let shape = match components {
        1 => format!("NumberOfTuples=\"{tuples}\""),
        _ => format!("NumberOfComponents=\"{components}\""),
    };
    let (kind, name) = (N::NAME, escaped(name));
    write!(out, "<DataArray type=\"{kind}\" Name=\"{name}\" {shape} format=\"binary\">")?;
    let mut pending = ((tuples * components * size_of::<N>()) as u64).to_ne_bytes().to_vec();
    for piece in pieces {
        pending.extend_from_slice(bytemuck::cast_slice(piece.as_ref()));
        let whole = pending.len() / 3 * 3;
        out.write_all(base64(&pending[..whole]).as_bytes())?;
        pending.drain(..whole);
    }
    writeln!(out, "{}</DataArray>", base64(&pending))
}

/// `text` with a space for each character that XML cannot hold.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// [Printable](printable) text as the value of an attribute.
pub(super) fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    entities.into_iter().fold(text.into(), |text, (sign, entity)| text.replace(sign, entity))
}

fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut text = String::with_capacity(bytes.len().div_ceil(3) * 4);
    for chunk in bytes.chunks(3) {
        let bits =
            (0..3).fold(0, |bits, k| bits << 8 | chunk.get(k).map_or(0, |&b| usize::from(b)));
        for k in 0..4 {
            text.push(if k <= chunk.len() {
                DIGITS[bits >> (18 - 6 * k) & 63].into()
            } else {
                '='
            });
        }
    }
    text
}
