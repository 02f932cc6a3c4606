//! Each kernel on this processor's vector instructions, beside the portable code.

use std::time::Duration;

use clickmend_codec::benchmarks::{NAMES, Workload};
use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .nresamples(5000)
        .configure_from_args();
    let mut workload = Workload::default();
    for (index, name) in NAMES.into_iter().enumerate() {
        let mut group = criterion.benchmark_group(name);
        for (path, is_portable) in [("vector", false), ("portable", true)] {
            group.bench_function(path, |bencher| {
                bencher.iter(|| workload.run(index, is_portable))
            });
        }
        group.finish();
    }
    criterion.final_summary();
}
