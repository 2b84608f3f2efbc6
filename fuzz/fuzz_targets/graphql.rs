//! A second parser finds no mutation in what is taken for a query, and no top-level field that was not judged.
#![no_main]

// The file itself, so that the crate need not make it public.
#[path = "../../src-tauri/gates/src/http/speaks/graphql_document.rs"]
mod graphql_document;

use std::collections::BTreeSet;

use graphql_parser::query::{Definition, OperationDefinition as Operation, Selection, parse_query};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|text: &str| {
    let Some(judged) = graphql_document::Document::parse(text) else { return };
    let Ok(other) = parse_query::<&str>(text) else { return };
    let (mut sets, mut fragments, mut only_queries) = (Vec::new(), Vec::new(), true);
    for definition in &other.definitions {
        match definition {
            Definition::Fragment(fragment) => fragments.push(fragment),
            Definition::Operation(Operation::SelectionSet(set)) => sets.push(set),
            Definition::Operation(Operation::Query(query)) => sets.push(&query.selection_set),
            Definition::Operation(Operation::Mutation(mutation)) => {
                only_queries = false;
                sets.push(&mutation.selection_set);
            }
            Definition::Operation(Operation::Subscription(subscription)) => {
                only_queries = false;
                sets.push(&subscription.selection_set);
            }
        }
    }
    let mut fields = BTreeSet::new();
    while let Some(set) = sets.pop() {
        for selection in &set.items {
            match selection {
                Selection::Field(field) => drop(fields.insert(field.name.to_owned())),
                Selection::InlineFragment(fragment) => sets.push(&fragment.selection_set),
                Selection::FragmentSpread(spread) => {
                    let named = fragments.extract_if(.., |fragment| fragment.name == spread.fragment_name);
                    sets.extend(named.map(|fragment| &fragment.selection_set));
                }
            }
        }
    }
    assert_eq!((judged.only_queries, judged.fields), (only_queries, fields));
});
