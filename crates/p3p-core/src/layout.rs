//! The two ways to fill the kernel's lanes: with the roots of one problem, or with many problems.

use crate::kernel::Intersections;
use crate::triangle::Corner;
use crate::{CameraFromWorld, Problem, Solutions, careful};
use pose_lanes::{Lanes, Mask, Vec3};

/// The most `f64` that a register holds.
const MOST_LANES: usize = 8;

/// Solves one problem. All four lanes find the roots, and then each takes one of them to its pose.
#[inline(always)]
pub fn root_per_lane<L: Lanes<Element = f64>>(token: L::Token, problem: &Problem) -> Solutions {
    let zero = Vec3::<L>::splat(token, [0.0; 3]);
    let mut corners = [Corner { ray: zero, point: zero }; 3];
    for ((corner, bearing), point) in corners.iter_mut().zip(problem.bearings).zip(problem.points) {
        *corner = Corner { ray: Vec3::splat(token, bearing), point: Vec3::splat(token, point) };
    }
    let found = Intersections::new(corners);

    let lane = L::from_fn(token, |lane| lane as f64);
    let (mut root, mut active) = (found.roots[0], found.in_front[0]);
    for index in 1..found.roots.len() {
        let from_here = lane.above(index as f64 - 0.5);
        root = L::select(from_here, found.roots[index], root);
        active = (from_here & found.in_front[index]) | (!from_here & active);
    }
    let (matrix, doubtful) = found.pose(root, active);
    if (doubtful | !found.certain).any() {
        return careful::solve(problem);
    }

    // Every lane is written, and only an active one is kept: that is cheaper than a branch that cannot be predicted.
    let mut solutions = Solutions::default();
    let rows = [by_lane(matrix[0]), by_lane(matrix[1]), by_lane(matrix[2])];
    #[expect(clippy::needless_range_loop, reason = "loops of a fixed length unroll, and keep the vectors in registers")]
    for lane in 0..Solutions::CAPACITY {
        let matrix = [rows[0][lane], rows[1][lane], rows[2][lane]];
        solutions.poses[solutions.len % Solutions::CAPACITY] = CameraFromWorld { matrix };
        solutions.len += (active.bits() >> lane & 1) as usize;
    }
    solutions
}

/// Solves as many of the problems as fill whole vectors, and returns that number.
#[inline(always)]
pub fn problem_per_lane<L: Lanes<Element = f64>>(
    token: L::Token,
    problems: &[Problem],
    solutions: &mut [Solutions],
) -> usize {
    for (problems, solutions) in problems.chunks_exact(L::WIDTH).zip(solutions.chunks_exact_mut(L::WIDTH)) {
        solutions.iter_mut().for_each(|poses| poses.len = 0);
        let found = Intersections::new(load::<L>(token, problems));
        let (mut waiting, mut doubtful) = (found.in_front, !found.certain);
        for slot in 0..Solutions::CAPACITY {
            let Some((root, active)) = take_first(found.roots, &mut waiting) else { break };
            let (matrix, in_doubt) = found.pose(root, active);
            store(&matrix, active, slot, solutions);
            doubtful = doubtful | in_doubt;
        }
        if doubtful.any() {
            for (lane, (problem, poses)) in problems.iter().zip(solutions).enumerate() {
                if doubtful.bits() >> lane & 1 == 1 {
                    *poses = careful::solve(problem);
                }
            }
        }
    }
    problems.len().min(solutions.len()) / L::WIDTH * L::WIDTH
}

/// Puts a problem in each lane.
#[inline(always)]
fn load<L: Lanes<Element = f64>>(token: L::Token, problems: &[Problem]) -> [Corner<L>; 3] {
    let [m1, m2, m3] = load_part(token, problems, |problem| &problem.bearings);
    let [x1, x2, x3] = load_part(token, problems, |problem| &problem.points);
    [Corner { ray: m1, point: x1 }, Corner { ray: m2, point: x2 }, Corner { ray: m3, point: x3 }]
}

/// Reads whole vectors and transposes them, which is several times cheaper than a gather.
#[inline(always)]
fn load_part<L: Lanes<Element = f64>>(
    token: L::Token,
    problems: &[Problem],
    part: impl Fn(&Problem) -> &[[f64; 3]; 3],
) -> [Vec3<L>; 3] {
    let mut numbers = [L::splat(token, 0.0); 9];
    for square in 0..numbers.len().div_ceil(L::WIDTH) {
        // The last square overlaps the one before, and gives only the ninth number.
        let at = (square * L::WIDTH).min(numbers.len() - L::WIDTH);
        let mut rows = [numbers[0]; MOST_LANES];
        for (row, problem) in rows.iter_mut().zip(&problems[..L::WIDTH]) {
            *row = L::load(token, part(problem).as_flattened(), at);
        }
        let columns = transpose(rows);
        #[expect(clippy::manual_memcpy, reason = "a copy would go through memory")]
        for index in square * L::WIDTH..at + L::WIDTH {
            numbers[index] = columns[index - at];
        }
    }
    let [a, b, c, d, e, f, g, h, i] = numbers;
    [Vec3([a, b, c]), Vec3([d, e, f]), Vec3([g, h, i])]
}

/// Transposes the square of the first `L::WIDTH` vectors, by repeated perfect shuffles.
#[inline(always)]
fn transpose<L: Lanes>(mut rows: [L; MOST_LANES]) -> [L; MOST_LANES] {
    for _ in 0..L::WIDTH.ilog2() {
        let before = rows;
        for pair in 0..L::WIDTH / 2 {
            (rows[2 * pair], rows[2 * pair + 1]) = before[pair].interleave(before[pair + L::WIDTH / 2]);
        }
    }
    rows
}

/// Takes each lane's first waiting root, and says which lanes had one.
#[inline(always)]
pub fn take_first<L: Lanes>(roots: [L; 4], waiting: &mut [L::Mask; 4]) -> Option<(L, L::Mask)> {
    let [a, b, c, d] = *waiting;
    let root = L::select(a | b, L::select(a, roots[0], roots[1]), L::select(c, roots[2], roots[3]));
    *waiting = [a & !a, b & a, c & (a | b), d & (a | b | c)];
    let active = a | b | c | d;
    if active.any() { Some((root, active)) } else { None }
}

/// Writes every lane's pose to the same slot, and counts it in the active lanes.
#[inline(always)]
fn store<L: Lanes<Element = f64>>(matrix: &[[L; 4]; 3], active: L::Mask, slot: usize, solutions: &mut [Solutions]) {
    for (index, &row) in matrix.iter().enumerate() {
        let rows = by_lane(row);
        for (found, row) in solutions.iter_mut().zip(&rows[..L::WIDTH]) {
            found.poses[slot].matrix[index] = *row;
        }
    }
    for (lane, found) in solutions.iter_mut().take(L::WIDTH).enumerate() {
        found.len += (active.bits() >> lane & 1) as usize;
    }
}

/// Each lane's four numbers.
#[inline(always)]
fn by_lane<L: Lanes<Element = f64>>([a, b, c, d]: [L; 4]) -> [[f64; 4]; MOST_LANES] {
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let ((first, second), (third, fourth)) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    let mut rows = [[0.0; 4]; MOST_LANES];
    for (index, vector) in [first, second, third, fourth].into_iter().enumerate() {
        vector.store(rows.as_flattened_mut(), index * L::WIDTH);
    }
    rows
}
