//! `bench quality`: every de-clicker gets the same clips with the same damage.

use anyhow::{Context, Result};
use clickmend_codec::Settings;
use clickmend_codec::signals::{Clip, Damage, a_weighted_snr_db, error_removed_db};

use crate::corpus::Piece;
use crate::program::Program;
use crate::scores::{HEADINGS, Scores, table};

/// The music's peak, which leaves room for the loudest clicks.
pub const PEAK: f32 = 0.2;
/// What a flawless result scores, so that one clip cannot make a mean infinite.
const CEILING_DB: f64 = 80.0;

pub fn report(
    pieces: &[Piece],
    seed: u64,
    settings: &Settings,
    peers: &[Program],
) -> Result<String> {
    let mut headings = vec!["dB".to_owned()];
    for name in std::iter::once("Clickmend".into()).chain(peers.iter().map(Program::name)) {
        headings.extend(HEADINGS.map(|heading| heading.replace("mean", &format!("{name} mean"))));
    }
    let mut rows = vec![headings];
    for damage in Damage::ALL.iter().copied().map(Some).chain([None]) {
        let mut row = vec![damage.map_or("clean", Damage::name).to_owned()];
        row.extend(score(pieces, damage, seed, |clip| Ok(clip.render(settings)?))?.cells());
        for peer in peers {
            row.extend(score(pieces, damage, seed, |clip| peer.process(clip))?.cells());
        }
        rows.push(row);
    }
    Ok(format!(
        "A-weighted error removed from {} clips, seed {seed}.\n\
         `clean` is the music over the harm done to it, and {CEILING_DB} when untouched.\n\n{}",
        pieces.len(),
        table(&rows)
    ))
}

fn score(
    pieces: &[Piece],
    damage: Option<Damage>,
    seed: u64,
    repair: impl Fn(&Clip) -> Result<Clip>,
) -> Result<Scores> {
    let mut scores = Scores::default();
    for piece in pieces {
        let repair = |clip| repair(clip).with_context(|| format!("on the clip {}", piece.name));
        let clean = piece.clip.clone().with_peak(PEAK);
        let mut damaged = clean.clone();
        let decibels = if let Some(damage) = damage {
            damage.apply(&mut damaged, piece.seed(seed, damage.name()));
            error_removed_db(&clean, &damaged, &repair(&damaged)?)
        } else {
            a_weighted_snr_db(&clean, &repair(&clean)?)
        };
        scores.add(&piece.name, decibels.min(CEILING_DB));
    }
    Ok(scores)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halving_the_damage_scores_6_db() -> Result<()> {
        let pieces = [Piece::short("music")];
        let halve = |damaged: &Clip| {
            let mut result = pieces[0].clip.clone().with_peak(PEAK);
            for (sample, damaged) in result.samples.iter_mut().zip(&damaged.samples) {
                *sample = sample.midpoint(*damaged);
            }
            Ok(result)
        };
        let scores = score(&pieces, Some(Damage::Pop), 1, halve)?;
        assert!((scores.mean() - 6.02).abs() < 0.01, "{scores:?}");
        Ok(())
    }

    #[test]
    #[cfg(unix)]
    fn a_peer_that_copies_removes_nothing_and_does_no_harm() -> Result<()> {
        let peers = ["cp {in} {out}".parse()?];
        let report = report(&[Piece::short("music")], 1, &Settings::default(), &peers)?;
        let rows = report.lines().filter(|line| line.starts_with('|'));
        let peer: Vec<_> = rows
            .flat_map(|row| row.split('|').nth(5))
            .map(str::trim)
            .collect();
        assert_eq!(peer[0], "cp mean");
        assert_eq!(
            peer[2..],
            ["0.0", "0.0", "0.0", "0.0", "0.0", "0.0", "0.0", "80.0"]
        );
        Ok(())
    }
}
