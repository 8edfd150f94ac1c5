//! Every SIMD path that this CPU has must pass the tests of scores and of recall.

use sheafdb::{Loader, Simd};

use crate::support::{assert_mentions, rerun_with};

const VARIABLE: &str = "SHEAFDB_SIMD";

#[test]
fn every_path_agrees_with_the_reference() {
    for set in Simd::ALL.iter().filter(|&&set| set.is_supported() && set != Simd::active()) {
        rerun_with(
            VARIABLE,
            set.name(),
            &["::the_named_path_is_active", "scores::", "worked_values::", "recall::ordinary"],
        );
    }
}

#[test]
fn the_named_path_is_active() {
    let best = *Simd::ALL.iter().rfind(|set| set.is_supported()).unwrap();
    let named = std::env::var(VARIABLE).ok().map(|name| name.parse::<Simd>().unwrap());
    assert_eq!(Simd::active(), named.filter(|set| set.is_supported()).unwrap_or(best));
}

#[test]
fn a_misspelt_path_is_an_error() {
    if std::env::var(VARIABLE).as_deref() != Ok("avx3") {
        return rerun_with(VARIABLE, "avx3", &["::a_misspelt_path_is_an_error"]);
    }
    let folder = tempfile::tempdir().unwrap();
    assert_mentions(&Loader::create(folder.path(), 4).unwrap_err(), &[VARIABLE, "avx3", "avx2"]);
}
