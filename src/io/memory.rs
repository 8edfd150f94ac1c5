//! How much memory this process may use.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

/// The budget where none is given: three quarters of the machine's memory, or of the
/// container's limit.
pub(crate) fn default_memory() -> u64 {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    *MEMORY.get_or_init(|| {
        // SAFETY: `sysconf` only reads constants.
        let sizes =
            unsafe { [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| libc::sysconf(name)) };
        let machine = u64::try_from(sizes[0].saturating_mul(sizes[1])).unwrap_or(4 << 30);
        let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
        groups.lines().filter_map(limit_of).fold(machine, u64::min) / 4 * 3
    })
}

/// The lowest limit on one line's control group and on those above it, in version 1 or 2.
fn limit_of(line: &str) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    let (root, files): (_, &[&str]) = match controllers {
        "" => ("/sys/fs/cgroup", &["memory.max", "memory.high"]),
        "memory" => ("/sys/fs/cgroup/memory", &["memory.limit_in_bytes"]),
        _ => return None,
    };
    let paths = Path::new(group)
        .ancestors()
        .flat_map(|group| files.iter().map(move |file| Path::new(root).join(group).join(file)));
    paths.filter_map(|path| read_to_string(path).ok()?.trim().parse().ok()).min()
}
