//! What a GraphQL document would do: whether it only queries, and which top-level fields it selects.

use std::collections::{BTreeSet, HashMap};

use apollo_parser::Parser;
use apollo_parser::cst::{Definition, FragmentName, Selection, SelectionSet};

const MAX_DEPTH: usize = 64;
const MAX_TOKENS: usize = 100_000;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Document {
    pub(super) only_queries: bool,
    /// Of every operation, since the server chooses which one runs.
    pub(super) fields: BTreeSet<String>,
}

impl Document {
    /// None unless `text` is operations and their fragments, which every server would read alike.
    pub(super) fn parse(text: &str) -> Option<Self> {
        // Some servers end a comment at one of these, and would run what follows it.
        let is_odd = |c: char| c.is_control() && !"\t\n\r".contains(c) || "\u{2028}\u{2029}".contains(c);
        if text.contains(is_odd) {
            return None;
        }
        let tree = Parser::new(text).recursion_limit(MAX_DEPTH).token_limit(MAX_TOKENS).parse();
        if tree.errors().next().is_some() {
            return None;
        }
        let (mut only_queries, mut operations, mut fragments) = (true, Vec::new(), HashMap::new());
        for definition in tree.document().definitions() {
            match definition {
                Definition::OperationDefinition(operation) => {
                    only_queries &= operation.operation_type().is_none_or(|it| it.query_token().is_some());
                    operations.push(operation.selection_set()?);
                }
                Definition::FragmentDefinition(fragment) => {
                    let name = name_of(fragment.fragment_name())?;
                    if fragments.insert(name, Some(fragment.selection_set()?)).is_some() {
                        return None;
                    }
                }
                _ => return None,
            }
        }
        let fields = top_level_fields(operations, fragments).filter(|fields| !fields.is_empty())?;
        Some(Self { only_queries, fields })
    }
}

/// Each fragment is taken out when it is first spread, so that a cycle ends and none is read twice.
fn top_level_fields(
    mut sets: Vec<SelectionSet>,
    mut fragments: HashMap<String, Option<SelectionSet>>,
) -> Option<BTreeSet<String>> {
    let mut fields = BTreeSet::new();
    while let Some(set) = sets.pop() {
        for selection in set.selections() {
            match selection {
                Selection::Field(field) => drop(fields.insert(field.name()?.text().to_string())),
                Selection::InlineFragment(fragment) => sets.push(fragment.selection_set()?),
                Selection::FragmentSpread(spread) => {
                    sets.extend(fragments.get_mut(&name_of(spread.fragment_name())?)?.take());
                }
            }
        }
    }
    Some(fields)
}

fn name_of(name: Option<FragmentName>) -> Option<String> {
    Some(name?.name()?.text().to_string())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(text: &str) -> Option<(bool, String)> {
        Document::parse(text).map(|it| (it.only_queries, Vec::from_iter(it.fields).join(" ")))
    }

    #[test]
    fn aliases_fragments_comments_and_strings_hide_nothing() {
        for (text, only_queries, fields) in [
            ("{ me { id } }", true, "me"),
            ("query mutation { mutation }", true, "mutation"),
            ("# mutation { a }\n{ b(x: \"mutation { c }\") }", true, "b"),
            ("{ a(x: \"\"\"\n\u{3000}x\n y \\\"\"\" } mutation { b\"\"\") }", true, "a"),
            ("mutation { addComment: removeRepo(id: 1) }", false, "removeRepo"),
            ("query A { a } mutation B { b }", false, "a b"),
            ("query A { a } #\rmutation B { b }", false, "a b"),
            ("subscription { a }", false, "a"),
            ("mutation { ...F ... on M { ... { a } } } fragment F on M { b { c } ...F }", false, "a b"),
            ("{ a { ...F } } fragment F on A { b }", true, "a"),
        ] {
            assert_eq!(read(text), Some((only_queries, fields.into())), "{text}");
        }
    }

    #[test]
    fn what_a_server_could_read_otherwise_is_not_understood() {
        let (deep, deep_value) = ("{a".repeat(100_000), format!("{{a(x:{})}}", "[".repeat(100_000)));
        let deep_type = format!("query($x:{}){{a}}", "[".repeat(100_000));
        for text in [
            "",
            "{ a",
            "{ a } }",
            "{ ...Missing }",
            "fragment F on Q { a }",
            "{ ...F } fragment F on Q { a } fragment F on Q { b }",
            "{ a } type T { b: Int }",
            "query A { a } #\u{2028}mutation B { b }",
            "query A { a } #\0mutation B { b }",
            &deep,
            &deep_value,
            &deep_type,
        ] {
            assert_eq!(read(text), None, "{text:.80}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn nothing_put_before_a_mutation_makes_it_a_query(
            before in r#"(\{|\}|\(|\)|a|a:|"|"""|\\|#|\n|\r|é| |\.\.\.|\$|@|query |fragment F on Q|\{a\}){0,12}"#,
        ) {
            let text = format!("{before}\nmutation M {{ remove }}");
            prop_assert!(read(&text).is_none_or(|(only_queries, fields)| !only_queries && fields.contains("remove")));
        }
    }
}
