//! Runs each case in `tests/conformance/cases` as a test. The README there gives the format.

mod case;
#[path = "../../../../tests/support/corpus.rs"]
mod corpus;
mod matching;
mod messages;
mod replies;
mod run;
mod stream;
mod typemap;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use case::{Case, ModelSet};
use libtest_mimic::{Arguments, Trial};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn main() -> Result<ExitCode> {
    let arguments = Arguments::from_args();
    let cases = case::read_all(&repository().join("tests/conformance/cases"))?;
    let covered = cases.iter().flat_map(|case| case.covers.iter().cloned()).collect();
    let mut trials =
        vec![Trial::test("the table in docs lists the ids that have cases", move || {
            Ok(check_table(&covered)?)
        })];

    let is_skipped = |case: &Case| case.target.models == ModelSet::Corpus && corpus::is_skipped();
    let skipped = cases.iter().filter(|case| is_skipped(case)).count();
    if skipped > 0 {
        eprintln!(
            "skipped: {skipped} cases need the corpus; run `make corpus` or set GNMID_CORPUS"
        );
    }
    trials.extend(cases.into_iter().map(|case| {
        let (name, is_ignored) = (case.title(), is_skipped(&case));
        Trial::test(name, move || Ok(run::check(&case)?)).with_ignored_flag(is_ignored)
    }));
    Ok(libtest_mimic::run(&arguments, trials).exit_code())
}

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn check_table(covered: &BTreeSet<String>) -> Result {
    let page = std::fs::read_to_string(repository().join("docs/conformance.md"))?;
    let rows = page.lines().filter_map(|line| line.strip_prefix('|')?.split('|').next());
    let listed: BTreeSet<_> = rows.skip(2).map(|id| id.trim().to_owned()).collect();
    if listed == *covered {
        return Ok(());
    }
    let untested: Vec<_> = listed.difference(covered).collect();
    let unlisted: Vec<_> = covered.difference(&listed).collect();
    Err(format!("without a case: {untested:?}; not in the table: {unlisted:?}").into())
}
