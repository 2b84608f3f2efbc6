//! Escapes a command for a login entry on Windows or macOS, since `auto-launch` writes each word as it is given.

/// A program and its arguments.
pub(super) type EscapedCommand = (String, Vec<String>);

/// Windows documents this limit for a command under the `Run` key.
const RUN_KEY_CHARACTERS: usize = 260;

/// Unquoted, `C:\Program Files\…` would run `C:\Program.exe` if there were one.
pub(super) fn for_run_key(program: &str, arguments: &[String]) -> Result<EscapedCommand, &'static str> {
    // Neither a path nor an address can hold one.
    if arguments.iter().any(|word| word.contains('"')) {
        return Err("a login entry cannot hold a quotation mark");
    }
    // Backslashes are literal, except just before a quotation mark.
    let quoted = |word: &str| {
        let trailing = word.len() - word.trim_end_matches('\\').len();
        format!("\"{word}{}\"", "\\".repeat(trailing))
    };
    let (program, arguments) =
        (quoted(program), arguments.iter().map(|word| quoted(word)).collect::<Vec<_>>());
    if format!("{program} {}", arguments.join(" ")).encode_utf16().count() > RUN_KEY_CHARACTERS {
        return Err("Windows takes 260 characters in a login entry. Use a data folder with a shorter path");
    }
    Ok((program, arguments))
}

/// The words go into XML. The program's path cannot be escaped, since the library also looks for that file.
pub(super) fn for_launch_agent(program: &str, arguments: &[String]) -> Result<EscapedCommand, &'static str> {
    if program.contains(['&', '<', '>']) {
        return Err("Lanyard's own path holds &, < or >. Move it to Applications");
    }
    let escaped = |word: &String| word.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    Ok((program.into(), arguments.iter().map(escaped).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_word_stays_one_word_on_windows() {
        let arguments = [r"D:\", r"\\host\my data\\", "--hidden"].map(String::from);
        let (program, arguments) = for_run_key(r"C:\Program Files\a.exe", &arguments).unwrap();
        assert_eq!(program, r#""C:\Program Files\a.exe""#);
        assert_eq!(arguments, [r#""D:\\""#, r#""\\host\my data\\\\""#, r#""--hidden""#]);
        assert!(for_run_key("a.exe", &[r#"x" --dev ""#.into()]).is_err());
    }

    #[test]
    fn a_command_that_is_too_long_for_windows_is_refused() {
        let of_length = |length: usize| for_run_key("a", &["é".repeat(length - r#""a" """#.len())]);
        assert!(of_length(260).is_ok());
        assert!(of_length(261).is_err());
    }

    #[test]
    fn a_folder_cannot_add_an_argument_on_macos() {
        let folder = "/R&D</string><string>--dev".to_owned();
        let (_, arguments) = for_launch_agent("/My Apps/a", &[folder]).unwrap();
        assert_eq!(arguments, ["/R&amp;D&lt;/string&gt;&lt;string&gt;--dev"]);
        assert!(for_launch_agent("/R&D/a", &[]).is_err());
    }
}
