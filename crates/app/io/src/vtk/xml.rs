//! The XML of VTK. An array is its length in bytes and then those bytes, in base 64 (RFC 4648).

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
    let (bytes, tuples) = (bytemuck::cast_slice(numbers), numbers.len() / components);
    // Readers take an explicit single component for a column.
    let shape = match components {
        1 => format!("NumberOfTuples=\"{tuples}\""),
        _ => format!("NumberOfComponents=\"{components}\""),
    };
    format!(
        "<DataArray type=\"{}\" Name=\"{}\" {shape} format=\"binary\">{}</DataArray>\n",
        N::NAME,
        escaped(name),
        base64(&[&(bytes.len() as u64).to_ne_bytes(), bytes].concat()),
    )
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
