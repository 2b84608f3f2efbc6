//! Generates the page's types, and a TypeScript function for each command. The test fails when they drift.

use std::collections::BTreeMap;

use lanyard_api::Secret;
use tauri::ipc::{Channel, CommandMetadata};
use tauri::{State, WebviewWindow};
use ts_rs::{Config, TS, TypeVisitor};

use crate::command_error::CommandError;
use crate::commands::{self, CommandResult};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/ui/src/api");
const UPDATE: &str = "UPDATE_TYPES=1 cargo test --bin lanyard-desktop";

pub(crate) struct Bindings {
    config: Config,
    /// Declarations, by the name of their type.
    types: BTreeMap<String, String>,
    functions: Vec<String>,
}

impl Bindings {
    /// Tauri knows a command's name and the names of its arguments. Their types come from the function itself.
    pub(crate) fn add<C: Command<Inferred>, Inferred>(&mut self, metadata: CommandMetadata, _: C) {
        let (types, reply) = C::signature(self);
        let (names, parameters): (Vec<_>, Vec<_>) = (metadata.arguments.iter().zip(types))
            .filter_map(|(name, declared)| Some((*name, format!("{name}: {}", declared?))))
            .unzip();
        let payload = if names.is_empty() { String::new() } else { format!(", {{ {} }}", names.join(", ")) };
        let docs = metadata.docs.split_whitespace().collect::<Vec<_>>().join(" ");
        let docs = if docs.is_empty() { docs } else { format!("/** {docs} */\n") };
        self.functions.push(format!(
            "\n{docs}export const {} = ({}) =>\n  invoke<{reply}>({:?}{payload});\n",
            camel_case(metadata.name),
            parameters.join(", "),
            metadata.name,
        ));
    }

    /// `T` as TypeScript spells it. It is declared too, with all that it refers to.
    fn name<T: TS + 'static>(&mut self) -> String {
        self.visit::<T>();
        T::name(&self.config)
    }

    fn types_file(&self) -> String {
        self.types.values().map(String::as_str).collect()
    }

    fn commands_file(&self) -> String {
        let functions = self.functions.concat();
        let code = functions.lines().filter(|line| !line.starts_with("/**"));
        let words: Vec<_> = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric())).collect();
        let used = self.types.keys().filter(|name| words.contains(&name.as_str()));
        let imports: String = used.map(|name| format!("  {name},\n")).collect();
        format!(
            "// All that the page can ask of Rust. No command returns a token or a secret.\n\n\
             import {{ type Channel, invoke }} from \"@tauri-apps/api/core\";\n\
             import type {{\n{imports}}} from \"./types\";\n{functions}"
        )
    }
}

impl TypeVisitor for Bindings {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        T::visit_generics(self);
        if T::output_path().is_none() {
            return;
        }
        let declaration = format!("\n{}export {}\n", T::docs().unwrap_or_default(), T::decl(&self.config));
        match self.types.insert(T::ident(&self.config), declaration.clone()) {
            None => T::visit_dependencies(self),
            Some(earlier) => assert_eq!(earlier, declaration, "two types have one name"),
        }
    }
}

/// A command's function. `Inferred` only lets the compiler tell the implementations apart.
pub(crate) trait Command<Inferred> {
    /// The TypeScript type of each argument, and of the reply.
    fn signature(bindings: &mut Bindings) -> (Vec<Option<String>>, String);
}

macro_rules! command_with_arguments {
    ($($argument:ident $source:ident),*) => {
        impl<F, Reply, Pending, $($argument: Argument<$source>, $source),*> Command<($(($argument, $source),)*)> for F
        where
            F: Fn($($argument),*) -> Pending,
            Pending: Future<Output = CommandResult<Reply>>,
            Reply: TS + 'static,
        {
            fn signature(bindings: &mut Bindings) -> (Vec<Option<String>>, String) {
                (vec![$($argument::declare(bindings)),*], bindings.name::<Reply>())
            }
        }
    };
}

command_with_arguments!();
command_with_arguments!(A S);
command_with_arguments!(A S, B T);
command_with_arguments!(A S, B T, C U);
command_with_arguments!(A S, B T, C U, D V);
command_with_arguments!(A S, B T, C U, D V, E W);

/// One argument of a command.
pub(crate) trait Argument<Source> {
    /// Its TypeScript type, or `None` if Tauri supplies it and the page does not.
    fn declare(_: &mut Bindings) -> Option<String> {
        None
    }
}

/// The source of an argument that has a TypeScript form of its own.
pub(crate) struct Generated;
/// The source of any other.
pub(crate) struct Special;

impl<T: TS + 'static> Argument<Generated> for T {
    fn declare(bindings: &mut Bindings) -> Option<String> {
        Some(bindings.name::<T>())
    }
}

/// A secret can be an argument, though never part of a reply.
impl Argument<Special> for Secret {
    fn declare(bindings: &mut Bindings) -> Option<String> {
        Some(bindings.name::<String>())
    }
}

impl Argument<Special> for Option<Secret> {
    fn declare(bindings: &mut Bindings) -> Option<String> {
        Some(bindings.name::<Option<String>>())
    }
}

impl<T: TS + 'static> Argument<Special> for Channel<T> {
    fn declare(bindings: &mut Bindings) -> Option<String> {
        Some(format!("Channel<{}>", bindings.name::<T>()))
    }
}

impl<T: Send + Sync + 'static> Argument<Special> for State<'_, T> {}
impl Argument<Special> for WebviewWindow {}

fn camel_case(name: &str) -> String {
    let capitalized =
        |word: &str| word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect();
    name.split('_')
        .enumerate()
        .map(|(index, word)| if index == 0 { word.to_owned() } else { capitalized(word) })
        .collect()
}

#[test]
fn the_pages_types_and_commands_are_current() {
    let config = Config::new().with_large_int("number");
    let mut bindings = Bindings { config, types: BTreeMap::new(), functions: Vec::new() };
    bindings.visit::<CommandError>();
    commands::describe(&mut bindings);

    for (name, content) in [("types.ts", bindings.types_file()), ("commands.ts", bindings.commands_file())] {
        let file = format!("{FOLDER}/{name}");
        let generated = format!("// Generated from Rust by `{UPDATE}`.\n{content}").replace(" \n", "\n");
        if std::env::var_os("UPDATE_TYPES").is_some() {
            std::fs::write(&file, &generated).unwrap();
        }
        let committed = std::fs::read_to_string(&file).unwrap().replace("\r\n", "\n");
        assert!(committed == generated, "{file} is out of date; run `{UPDATE}`");
    }
}
