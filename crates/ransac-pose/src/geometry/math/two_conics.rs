//! The real points where two conics meet, with no branch.
//!
//! Some combination of the two is a pair of lines through all those points, and each line meets a conic in the roots of
//! a quadratic. No coordinate is eliminated, so points that share one, as in symmetric scenes, lose no digits.

use pose_lanes::{Lanes, Vec3};

/// The rows of a symmetric matrix C, for the points p with `pᵀ C p = 0`.
pub type Conic<L> = [Vec3<L>; 3];

/// From at most twice the root, these leave eight digits, and the last step the rest.
const NEWTON_STEPS: usize = 5;

/// The solutions (x, y) of `a x² + 2 b x y + c y² = 0`, up to scale. NaN unless they are real.
#[inline(always)]
pub fn null_directions<L: Lanes>(a: L, b: L, c: L) -> [[L; 2]; 2] {
    let larger = -(b + b.mul_add(b, -(a * c)).sqrt().copysign(b));
    [[larger, a], [c, larger]]
}

/// The points on both conics, which should be of similar size, up to scale. NaN for those that are not real.
#[inline(always)]
pub fn intersect<L: Lanes>(first: &Conic<L>, second: &Conic<L>) -> [Vec3<L>; 4] {
    let (pair, conic) = line_pair(first, second);
    // The adjugate of a pair of real lines is minus the square of the point where they cross.
    let squared = adjugate(&pair);
    let (column, square) = with_largest(squared, [-squared[0].0[0], -squared[1].0[1], -squared[2].0[2]]);
    let crossing @ Vec3([x, y, z]) = column * square.sqrt().recip();
    // Adding or taking its cross matrix leaves each row a multiple of one of the lines.
    let zero = x.constant(0.0);
    let skew = [Vec3([zero, -z, y]), Vec3([z, zero, -x]), Vec3([-y, x, zero])];
    let (pulled, mut found) = (times(&conic, crossing), [crossing; 4]);
    for (found, sign) in found.as_chunks_mut::<2>().0.iter_mut().zip([1.0, -1.0]) {
        let [a, b, c] = added(&pair, &skew, x.constant(sign));
        let other = with_largest([a, b, c], [a.norm_squared(), b.norm_squared(), c.norm_squared()]).0.cross(crossing);
        let [[p, q], [r, s]] =
            null_directions(crossing.dot(pulled), other.dot(pulled), other.dot(times(&conic, other)));
        *found = [crossing.mul_add(p, other * q), crossing.mul_add(r, other * s)];
    }
    found
}

/// A singular combination of the conics, and the one of them that has the smaller part in it.
#[inline(always)]
fn line_pair<L: Lanes>(first: &Conic<L>, second: &Conic<L>) -> (Conic<L>, Conic<L>) {
    let (of_first, of_second) = (adjugate(first), adjugate(second));
    let cubic =
        [of_first[0].dot(first[0]), inner(&of_first, second), inner(&of_second, first), of_second[0].dot(second[0])];
    // The conic with the larger determinant is added to the other.
    let adds_second = cubic[0].abs().lt(cubic[3].abs());
    let (base, other) = (select(adds_second, first, second), select(adds_second, second, first));
    let mut monic = cubic;
    for (power, coefficient) in monic.iter_mut().enumerate() {
        *coefficient = L::select(adds_second, cubic[power], cubic[3 - power]);
    }
    let per_leading = monic[3].recip();
    let share = lone_root(monic[2] * per_leading, monic[1] * per_leading, monic[0] * per_leading);
    // Where there is no root, the base is singular itself.
    let share = share.only(share.abs().below(f64::INFINITY));
    (added(&base, &other, share), select(share.abs().below(1.0), &other, &base))
}

/// The real root of `x³ + a x² + b x + c` that lies farthest from the others, and so has the most digits.
#[inline(always)]
fn lone_root<L: Lanes>(a: L, b: L, c: L) -> L {
    let mean = a * (-1.0 / 3.0);
    let (spread, value) = (mean * mean * 3.0 - b, ((mean + a) * mean + b) * mean + c);
    // Its distance d from the mean has d³ − spread d = |value|. That is convex, so Newton's method descends to it.
    let (size, root) = (value.abs(), value.abs().rough_cbrt());
    let mut distance = L::select(spread.below(0.0), (size / -spread).smaller(root), (root * root + spread).sqrt());
    for _ in 0..NEWTON_STEPS {
        let square = distance * distance;
        distance = (square + square).mul_add(distance, size) / (square * 3.0 - spread);
    }
    // One more step restores the digits that the shift by the mean cancels.
    let x = mean - distance.copysign(value);
    x - (((x + a) * x + b) * x + c) / ((x * 3.0 + a * 2.0) * x + b)
}

#[inline(always)]
fn adjugate<L: Lanes>(&[a, b, c]: &Conic<L>) -> Conic<L> {
    [b.cross(c), c.cross(a), a.cross(b)]
}

#[inline(always)]
fn times<L: Lanes>([a, b, c]: &Conic<L>, point: Vec3<L>) -> Vec3<L> {
    Vec3([a.dot(point), b.dot(point), c.dot(point)])
}

#[inline(always)]
fn inner<L: Lanes>([a, b, c]: &Conic<L>, &[x, y, z]: &Conic<L>) -> L {
    a.dot_add(x, b.dot_add(y, c.dot(z)))
}

#[inline(always)]
fn added<L: Lanes>(&[a, b, c]: &Conic<L>, [x, y, z]: &Conic<L>, share: L) -> Conic<L> {
    [x.mul_add(share, a), y.mul_add(share, b), z.mul_add(share, c)]
}

#[inline(always)]
fn select<L: Lanes>(mask: L::Mask, &[a, b, c]: &Conic<L>, &[x, y, z]: &Conic<L>) -> Conic<L> {
    [Vec3::select(mask, a, x), Vec3::select(mask, b, y), Vec3::select(mask, c, z)]
}

/// The vector with the largest key, and that key.
#[inline(always)]
fn with_largest<L: Lanes>([a, b, c]: [Vec3<L>; 3], [of_a, of_b, of_c]: [L; 3]) -> (Vec3<L>, L) {
    let (best, key) = (Vec3::select(of_b.lt(of_a), a, b), of_a.larger(of_b));
    (Vec3::select(of_c.lt(key), best, c), key.larger(of_c))
}
