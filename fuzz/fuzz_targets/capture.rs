//! Captures and pasted logs. Captured text stays text in the page.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let report = mayday_lab::check::read(file);
    let _ = (report.to_string(), report.to_junit());
    assert!(!report.to_html().contains("<script"));
});
