//! An estimate for people, and for programs.

use ransac_pose::{Camera, Estimate, NoPose, Pose, StopReason};
use serde_json::{Value, json};

/// Later versions of the JSON only add keys.
const FORMAT_VERSION: u32 = 1;

/// NaN of nothing.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).map_or(f64::NAN, |&upper| f64::midpoint(values[(values.len() - 1) / 2], upper))
}

pub fn inlier_errors(estimate: &Estimate) -> impl Iterator<Item = f64> {
    estimate.errors.iter().zip(&estimate.inliers).filter(|(_, inlier)| **inlier).map(|(error, _)| *error)
}

fn wxyz(pose: &Pose) -> [f64; 4] {
    let quaternion = pose.quaternion();
    [quaternion.w, quaternion.i, quaternion.j, quaternion.k]
}

/// With every digit, so that it reads back as the same bits.
pub fn pose_line(name: &str, pose: &Pose) -> String {
    let ([w, i, j, k], [x, y, z]) = (wxyz(pose), pose.translation.into());
    format!("{name} {w} {i} {j} {k} {x} {y} {z}\n")
}

pub fn text(estimate: &Estimate) -> String {
    let (pose, covariance) = (&estimate.camera_from_world, &estimate.covariance);
    let numbers = |values: &[f64]| values.iter().map(|value| format!("{value:12.6}")).collect::<Vec<_>>().join(" ");
    let row = |index: usize| numbers(pose.rotation.matrix().row(index).transpose().as_slice());
    let deviation = |first: usize| covariance.fixed_view::<3, 3>(first, first).trace().sqrt();
    let stop = match estimate.stop_reason {
        StopReason::MaxIterations => "stopped by the cap, so a larger consensus is not ruled out",
        StopReason::TimeLimit => "stopped by the time limit, so a larger consensus is not ruled out",
        other => other.name(),
    };
    let mut lines = vec![
        "pose          x_cam = R x_world + t".to_owned(),
        format!("  R           {}\n              {}\n              {}", row(0), row(1), row(2)),
        format!("  t           {}", numbers(pose.translation.as_slice())),
        format!("  qw qx qy qz {}", numbers(&wxyz(pose))),
        format!("  centre      {}", numbers(pose.center().coords.as_slice())),
        format!(
            "inliers       {} of {}, median error {:.2} px",
            estimate.num_inliers(),
            estimate.inliers.len(),
            median(inlier_errors(estimate))
        ),
        format!(
            "uncertainty   {:.4}°, and {:.2e} in the centre (one standard deviation)",
            deviation(0).to_degrees(),
            deviation(3)
        ),
        format!("search        {} samples, {stop}", estimate.iterations),
    ];
    lines.extend(estimate.camera.iter().map(|camera| format!("camera        {camera}")));
    lines.extend(estimate.alternative.iter().map(|other| {
        format!(
            "alternative   a pose {:.1}° away fits about as well; --json gives it",
            other.angle_to(pose).to_degrees()
        )
    }));
    lines.join("\n")
}

/// An error that is infinite becomes null.
pub fn json(estimate: &Estimate, given: &Camera) -> Value {
    let (camera, covariance): (_, [[f64; 6]; 6]) =
        (estimate.camera.as_ref().unwrap_or(given), estimate.covariance.into());
    let parts = [
        json!({"format_version": FORMAT_VERSION, "found": true}),
        pose_json(&estimate.camera_from_world),
        json!({
            "num_inliers": estimate.num_inliers(),
            "num_matches": estimate.inliers.len(),
            "camera": {"model": camera.model().name(), "width": camera.width(), "height": camera.height(), "params": camera.params()},
            "alternative": estimate.alternative.as_ref().map(pose_json),
            "covariance": covariance,
            "log10_false_alarms": estimate.log10_false_alarms,
            "iterations": estimate.iterations,
            "stop_reason": estimate.stop_reason.name(),
            "inliers": estimate.inliers,
            "errors": estimate.errors,
        }),
    ];
    Value::Object(
        parts
            .into_iter()
            .filter_map(|part| if let Value::Object(keys) = part { Some(keys) } else { None })
            .flatten()
            .collect(),
    )
}

pub fn refusal_json(refused: &NoPose) -> Value {
    json!({"format_version": FORMAT_VERSION, "found": false, "reason": refused.reason.name(), "message": refused.to_string()})
}

fn pose_json(pose: &Pose) -> Value {
    let rows: [[f64; 3]; 3] = pose.rotation.matrix().transpose().into();
    json!({"rotation": rows, "translation": pose.translation.as_slice(), "center": pose.center().coords.as_slice(), "quaternion_wxyz": wxyz(pose)})
}
