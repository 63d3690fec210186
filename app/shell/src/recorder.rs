//! Makes the file of a recording.

use std::path::{Path, PathBuf};

use mayday_media::Recording;

use mayday_store::open_private;

const MAX_NAME: usize = 40;

/// It blocks on the disk. Only the user may read the file, and no earlier one is overwritten.
pub(super) fn create(
    folder: &Path,
    remote: &str,
    on_failure: impl FnOnce(String) + Send + 'static,
) -> Result<(PathBuf, Recording), String> {
    let time = jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::system());
    let stem = format!("{}-{}", time.strftime("%Y-%m-%d-%H%M%S"), harmless(remote));
    let further = (2..100).map(|count| format!("{stem}-{count}"));
    let mut paths = [stem.clone()].into_iter().chain(further).map(|it| folder.join(it + ".wav"));
    let path = paths.find(|path| !path.exists()).ok_or("there is no free name for the file")?;
    open_private(&path).map_err(|cause| format!("{}: {cause}", path.display()))?;
    let recording = Recording::create_watched(&path, on_failure).map_err(|it| it.to_string())?;
    Ok((path, recording))
}

/// The caller chooses their address, and must not choose the path.
fn harmless(remote: &str) -> String {
    let bare = remote.rsplit_once(':').filter(|it| !it.0.contains('@')).map_or(remote, |it| it.1);
    let kept = |it: char| if it.is_ascii_alphanumeric() || it == '+' { it } else { '_' };
    bare.chars().map(kept).take(MAX_NAME).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_recording_gets_a_file_of_its_own_inside_the_folder() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second] =
            [(); 2].map(|()| create(folder.path(), "sip:../../x@pbx", drop).unwrap().0);
        assert!(
            first != second
                && [&first, &second].iter().all(|it| it.parent() == Some(folder.path()))
        );
        assert!(first.to_string_lossy().ends_with("-______x_pbx.wav"), "{first:?}");
        assert!(create(&first, "200", drop).is_err(), "a file is no folder");
    }
}
