//! The plan's promises, checked against what its mounts would really show.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

const RULES: [PathRule; 8] = [
    PathRule::Protect,
    PathRule::Exempt,
    PathRule::Private,
    PathRule::Empty,
    PathRule::Show,
    PathRule::Write,
    PathRule::Read,
    PathRule::Hide,
];

type Rules = Vec<(PathBuf, PathRule)>;

fn path() -> impl Strategy<Value = PathBuf> {
    // As text, "a-b" sorts between "a" and "a/a".
    prop::collection::vec(select(&["a", "a-b"][..]), 1..5)
        .prop_map(|names| format!("/{}", names.join("/")).into())
}

fn rules() -> impl Strategy<Value = Rules> {
    prop::collection::vec((path(), select(&RULES[..])), 0..12)
}

fn plan_of(rules: &Rules) -> Plan {
    let mut plan = Plan::default();
    rules.iter().for_each(|(path, rule)| plan.add(path, *rule));
    plan
}

/// As the kernel would have it: the last mount at or above a path is the one seen.
fn seen(mounts: &[Mount], path: &Path) -> Access {
    mounts.iter().rfind(|mount| path.starts_with(&mount.path)).map_or(Access::Absent, |mount| mount.access)
}

fn above<'a>(rules: &'a Rules, path: &'a Path, wanted: &'a [PathRule]) -> impl Iterator<Item = &'a PathBuf> {
    rules.iter().filter(move |(at, rule)| path.starts_with(at) && wanted.contains(rule)).map(|(at, _)| at)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(3000) })]

    #[test]
    fn the_mounts_give_the_planned_access_in_whatever_order_the_rules_came(rules in rules(), path in path()) {
        let plan = plan_of(&rules);
        prop_assert_eq!(seen(&plan.mounts(), &path), plan.access(&path));
        prop_assert_eq!(plan.mounts(), plan_of(&rules.into_iter().rev().collect()).mounts());
    }

    #[test]
    fn nothing_is_seen_unless_shared_or_when_hidden(rules in rules(), path in path()) {
        if seen(&plan_of(&rules).mounts(), &path).is_real() {
            prop_assert!(above(&rules, &path, &[PathRule::Show, PathRule::Read, PathRule::Write]).next().is_some());
            prop_assert!(above(&rules, &path, &[PathRule::Hide]).next().is_none());
        }
    }

    #[test]
    fn a_write_needs_a_rule_at_least_as_close_as_each_against_it(rules in rules(), path in path()) {
        if seen(&plan_of(&rules).mounts(), &path) == Access::Write {
            let closest = |wanted: &'static [PathRule]| above(&rules, &path, wanted).max();
            prop_assert!(closest(&[PathRule::Write]) > closest(&[PathRule::Read]));
            let holds = |at: &&PathBuf| plan_of(&rules).rule(at) != Some(PathRule::Show);
            prop_assert!(closest(&[PathRule::Write]) >= closest(&[PathRule::Private, PathRule::Empty]).filter(holds));
            prop_assert!(closest(&[PathRule::Write, PathRule::Exempt]) >= closest(&[PathRule::Protect]));
        }
    }

    #[test]
    fn no_writable_folder_above_a_mount_or_a_guarded_link_can_be_renamed(rules in rules(), link in path()) {
        let mut plan = plan_of(&rules);
        plan.guard_link(link.clone());
        let mounts = plan.mounts();
        let is_mount_point = |path: &Path| {
            mounts.iter().any(|mount| mount.path == path || mount.pinned.iter().any(|pinned| pinned == path))
        };
        let paths = mounts.iter().map(|mount| &mount.path).chain(plan.links_to_pin());
        for folder in paths.flat_map(|path| path.ancestors().skip(1)) {
            prop_assert!(plan.access_around(folder) != Access::Write || is_mount_point(folder), "{:?}", folder);
        }
    }
}

#[test]
fn a_project_in_the_home_folder_is_writable_but_for_its_hooks() {
    let rules = [
        ("/home/dev", PathRule::Empty),
        ("/home/dev/.ssh", PathRule::Private),
        ("/home/dev/app", PathRule::Write),
        ("/home/dev/app/lib/.git/hooks", PathRule::Protect),
    ];
    let mounts = plan_of(&rules.map(|(path, rule)| (PathBuf::from(path), rule)).to_vec()).mounts();
    let accesses: Vec<_> = mounts.iter().map(|mount| mount.access).collect();
    assert_eq!(accesses, [Access::Empty, Access::Write, Access::Protected]);
    assert_eq!(mounts[1].pinned, ["/home/dev/app/lib/.git", "/home/dev/app/lib"].map(PathBuf::from));
}
