//! A benchmark's own memory.

/// The process's peak memory in megabytes, or nothing where the system does not tell it.
pub fn peak_megabytes() -> String {
    let read = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse::<f64>().ok()
    };
    read().map_or(String::new(), |kilobytes| format!("{:.0}", kilobytes / 1024.0))
}
