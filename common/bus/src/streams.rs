//! The flag that limits streams.

/// The flag that limits the streams which a process makes.
#[derive(Debug, Clone, Copy, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct StreamLimit {
    /// The most that each stream may hold, such as 256MiB or 2GB [default: 512MiB for live plans, else no limit]
    #[arg(long = "stream-max-bytes", env = "PLATOON_STREAM_MAX_BYTES", value_name = "SIZE", value_parser = size)]
    pub max_bytes: Option<i64>,
}

fn size(text: &str) -> Result<i64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let unit = match &text[number.len()..] {
        "" | "b" => 1_i64,
        "k" | "kb" => 1_000,
        "m" | "mb" => 1_000_000,
        "g" | "gb" => 1_000_000_000,
        "t" | "tb" => 1_000_000_000_000,
        "ki" | "kib" => 1 << 10,
        "mi" | "mib" => 1 << 20,
        "gi" | "gib" => 1 << 30,
        "ti" | "tib" => 1 << 40,
        _ => 0,
    };
    let bytes = number.trim().parse::<f64>().unwrap_or_default() * unit as f64;
    (1024.0..1e18).contains(&bytes).then_some(bytes as i64).ok_or("give 1KiB or more, like 256MiB or 2GB")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_has_any_usual_unit() {
        let sizes = ["4096", "256MiB", " 1.5 gb", "2Ki"].map(|text| size(text).unwrap());
        assert_eq!(sizes, [4096, 256 << 20, 1_500_000_000, 2048]);
        for text in ["", "0", "-1", "512", "MiB", "3 pods", "inf", "NaN", "1e30", "1,5GB", "１GB"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
