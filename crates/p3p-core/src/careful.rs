//! The slow way, for the problems that the kernel doubts: multiple roots, slivers of triangles, extreme scales.
//!
//! Each of the three turns of the corners gives other conics. Every root of theirs, real or nearly so, is a start.
//! The residual decides which starts are solutions, and a ridge in it between two decides that they are distinct.

use crate::conics::Conics;
use crate::triangle::{Corner, Shape, Triangle, longest_side_last, solve_linear};
use crate::{CameraFromWorld, Problem, Solutions};
use pose_lanes::{Lanes, Vec3};

/// A misfit that rounding alone can make, per unit of depth.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The largest misfit of a solution, per unit of depth. Rounding in the input can turn a double root into a complex
/// pair, and the pose between them is still the one sought.
const ACCEPTED: f64 = 1e-12;

/// Points are collinear if their height is under this share of their coordinates: a few roundings.
const COLLINEAR: f64 = 16.0 * f64::EPSILON;

/// Under this share of the others a depth is a zero: the camera is at the point, and sees it in no direction.
const ZERO_DEPTH: f64 = 1e-9;

/// Newton's method gains only a bit a step towards a double root, and less towards a triple one.
const NEWTON_STEPS: usize = 48;

/// Keeps a settling step out of any direction in which the equations are flatter than the root of this.
const DAMPING: f64 = 1e-9;

/// Depths closer than this share of the height are one pose, whatever the residual between them.
const SAME_DEPTHS: f64 = 5e-8;

/// Three turns, two factors, and a vertex and two roots for each.
const STARTS: usize = 18;

#[derive(Clone, Copy)]
struct Candidate {
    depths: Vec3<f64>,
    /// How far the shape is from the world's, per unit of depth. Infinite for no shape at all.
    misfit: f64,
}

#[cold]
#[inline(never)]
pub fn solve(problem: &Problem) -> Solutions {
    let mut solutions = Solutions::default();
    let Some((triangle, scale)) = rescaled(problem) else { return solutions };

    let mut candidates = candidates(&triangle);
    // The best first. Among equals a vertex stays ahead: it is a double root's exact place, which Newton's blurs.
    candidates
        .sort_unstable_by(|(a, i), (b, j)| a.misfit.max(ROUNDING).total_cmp(&b.misfit.max(ROUNDING)).then(i.cmp(j)));
    let mut kept = [candidates[0].0; Solutions::CAPACITY];
    for (candidate, _) in candidates.into_iter().filter(|(candidate, _)| candidate.misfit < ACCEPTED) {
        let count = solutions.len();
        if count < kept.len() && kept[..count].iter().all(|&other| are_distinct(&triangle, candidate, other)) {
            let matrix = rigid_pose(&triangle, candidate.depths).map(|[x, y, z, t]| [x, y, z, t * scale]);
            if matrix.as_flattened().iter().all(|value| value.is_finite()) {
                kept[count] = candidate;
                solutions.push(CameraFromWorld { matrix });
            }
        }
    }
    solutions
}

/// The problem with coordinates near 1, and the power of two that restores them. None for a problem with no pose.
fn rescaled(problem: &Problem) -> Option<(Triangle<f64>, f64)> {
    let magnitude = |values: &[f64]| {
        let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let usable = largest.is_normal() && values.iter().all(|value| value.is_finite());
        usable.then(|| libm::exp2(largest.mantissa_and_exponent().1))
    };
    let scale = magnitude(problem.points.as_flattened())?;
    let corner = |index: usize| {
        let length = magnitude(&problem.bearings[index])?;
        Some(Corner {
            ray: Vec3(problem.bearings[index].map(|value| value / length)).normalized(),
            point: Vec3(problem.points[index].map(|value| value / scale)),
        })
    };
    let triangle = Triangle::new(longest_side_last([corner(0)?, corner(1)?, corner(2)?]));
    (triangle.height_squared > COLLINEAR * COLLINEAR).then_some((triangle, scale))
}

/// Every start, polished, with its rank: vertices before roots.
fn candidates(triangle: &Triangle<f64>) -> [(Candidate, usize); STARTS] {
    let mut found = [(Candidate { depths: Vec3([0.0; 3]), misfit: f64::INFINITY }, 0); STARTS];
    for (turn, found) in found.chunks_exact_mut(STARTS / 3).enumerate() {
        let mut corners = triangle.corners;
        corners.rotate_left(turn);
        let turned = Triangle::new(corners);
        let conics = Conics::new(&turned);
        let depths_at = |tau: f64| {
            let mut depths = conics.depths(tau, turned.base_squared);
            depths.0.rotate_right(turn);
            // Where d3 is nearly zero, its sign says nothing about the others'.
            depths * 1.0_f64.copysign(depths.0.iter().sum())
        };
        for (factor, found) in conics.quartic().factors().quadratics.into_iter().zip(found.chunks_exact_mut(3)) {
            found[0] = (settle(triangle, depths_at(factor.vertex)), turn);
            // A discriminant's sign may be wrong here, so go to both sides of the vertex whatever it is.
            let half_gap = Lanes::sqrt(factor.discriminant.abs());
            let roots = if factor.discriminant > 0.0 {
                factor.roots()
            } else {
                [factor.vertex - half_gap, factor.vertex + half_gap]
            };
            for (slot, tau) in found[1..].iter_mut().zip(roots) {
                *slot = (polish(triangle, depths_at(tau)), 3 + turn);
            }
        }
    }
    found
}

/// The weights that turn the three residuals into lengths.
fn weights(triangle: &Triangle<f64>) -> [f64; 3] {
    let per_base = Lanes::sqrt(triangle.base_squared).recip();
    [per_base, per_base, Lanes::sqrt(triangle.height_squared).recip()]
}

fn assess(triangle: &Triangle<f64>, depths: Vec3<f64>) -> Candidate {
    let (Vec3(residual), weights) = (triangle.residual(triangle.shape(depths)), weights(triangle));
    let total: f64 = depths.0.iter().sum();
    let misfit = (0..3).map(|row| (residual[row] * weights[row]).abs()).sum::<f64>() / total;
    let in_front = depths.0.iter().all(|&depth| depth > ZERO_DEPTH * total.abs());
    Candidate { depths, misfit: if in_front && misfit.is_finite() { misfit } else { f64::INFINITY } }
}

/// The best point on the path of Newton's method, which near a multiple root need not be the last.
fn polish(triangle: &Triangle<f64>, mut depths: Vec3<f64>) -> Candidate {
    let mut best = assess(triangle, depths);
    for _ in 0..NEWTON_STEPS {
        if best.misfit < ROUNDING / 4.0 || best.misfit.is_infinite() {
            break;
        }
        depths = depths - triangle.newton_step(depths);
        let next = assess(triangle, depths);
        if next.misfit < best.misfit {
            best = next;
        } else if best.misfit < ROUNDING || next.misfit.is_infinite() {
            break;
        }
    }
    best
}

/// Moves to the floor of the residual's valley, but not along it.
fn settle(triangle: &Triangle<f64>, mut depths: Vec3<f64>) -> Candidate {
    for _ in 0..2 {
        let shape = triangle.shape(depths);
        let mut normal = [Vec3([DAMPING, 0.0, 0.0]), Vec3([0.0, DAMPING, 0.0]), Vec3([0.0, 0.0, DAMPING])];
        let mut gradient = Vec3([0.0; 3]);
        for ((row, residual), weight) in
            triangle.jacobian(shape).into_iter().zip(triangle.residual(shape).0).zip(weights(triangle))
        {
            let row = row * weight;
            gradient = row.mul_add(residual * weight, gradient);
            normal = [0, 1, 2].map(|axis| row.mul_add(row.0[axis], normal[axis]));
        }
        depths = depths - solve_linear(normal, gradient);
    }
    assess(triangle, depths)
}

fn are_distinct(triangle: &Triangle<f64>, a: Candidate, b: Candidate) -> bool {
    let gap_squared = (a.depths - b.depths).norm_squared();
    if gap_squared < SAME_DEPTHS * SAME_DEPTHS * triangle.height_squared {
        return false;
    }
    let middle = (a.depths + b.depths) * 0.5;
    let ridge = a.misfit.max(b.misfit) + ROUNDING;
    // The valley between them may be curved. But settling may also slide far, to a solution, which says nothing.
    let settled = settle(triangle, middle);
    let slid = (settled.depths - middle).norm_squared() > gap_squared / 64.0;
    assess(triangle, middle).misfit > ridge && (slid || settled.misfit > ridge)
}

/// The pose at these depths, with a rotation that is exact even where the fit is not.
fn rigid_pose(triangle: &Triangle<f64>, depths: Vec3<f64>) -> [[f64; 4]; 3] {
    let Shape { base, height } = triangle.shape(depths);
    let along = base.normalized();
    let across = along.mul_add(-along.dot(height), height).normalized();
    let shape = Shape {
        base: along * Lanes::sqrt(triangle.base_squared),
        height: across * Lanes::sqrt(triangle.height_squared),
    };
    // An error in position turns the ray to the nearest point most, so that point gets none.
    let nearest = (0..3).min_by(|&i, &j| depths.0[i].total_cmp(&depths.0[j])).unwrap_or(0);
    triangle.pose(shape, triangle.corners[nearest], depths.0[nearest])
}
