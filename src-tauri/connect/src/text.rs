//! Decodes text as editors save it, and encodes it back to the same bytes.

/// Why a text cannot be used. It never quotes the text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct TextError {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub problem: String,
}

/// How a file was encoded, and whether it began with a byte-order mark.
#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    units: CodeUnits,
    has_bom: bool,
}

#[derive(Clone, Copy, Debug)]
enum CodeUnits {
    Utf8,
    Utf16Le,
    Utf16Be,
}

const BOM: char = '\u{feff}';

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not guessed.
pub fn decode(bytes: &[u8]) -> Result<(String, Encoding), TextError> {
    let units = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => CodeUnits::Utf16Le,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => CodeUnits::Utf16Be,
        _ => CodeUnits::Utf8,
    };
    let (text, is_whole) = match units {
        CodeUnits::Utf8 => {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            (valid.to_owned(), valid.len() == bytes.len())
        }
        CodeUnits::Utf16Le => decode_utf16(bytes, u16::from_le_bytes),
        CodeUnits::Utf16Be => decode_utf16(bytes, u16::from_be_bytes),
    };
    if let Some(offset) = text.find('\0').or((!is_whole).then_some(text.len())) {
        return Err(TextError::at(&text, offset, "this is neither UTF-8 nor UTF-16; save it as UTF-8"));
    }
    let unmarked = text.strip_prefix(BOM).map(str::to_owned);
    let encoding = Encoding { units, has_bom: unmarked.is_some() };
    Ok((unmarked.unwrap_or(text), encoding))
}

impl Encoding {
    pub(crate) fn encode(self, text: &str) -> Vec<u8> {
        let text = if self.has_bom { format!("{BOM}{text}") } else { text.into() };
        match self.units {
            CodeUnits::Utf8 => text.into_bytes(),
            CodeUnits::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            CodeUnits::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

impl TextError {
    pub(crate) fn at(text: &str, offset: usize, problem: impl Into<String>) -> Self {
        let line_break = if line_end(text) == "\r" { b'\r' } else { b'\n' };
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == line_break).count();
        Self { line, problem: problem.into() }
    }
}

/// The text's line ending, judged by its first line.
pub(crate) fn line_end(text: &str) -> &'static str {
    match text.split_once('\n') {
        Some((line, _)) if line.ends_with('\r') => "\r\n",
        None if text.contains('\r') => "\r",
        _ => "\n",
    }
}

/// The text up to the first bad unit, and whether that is all of it.
fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, bool) {
    let (pairs, _) = bytes.as_chunks();
    let text: String = char::decode_utf16(pairs.iter().copied().map(unit)).map_while(Result::ok).collect();
    let is_whole = text.encode_utf16().count() * 2 == bytes.len();
    (text, is_whole)
}
