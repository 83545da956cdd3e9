//! Ferrari's method without branches: a root of the resolvent cubic splits the quartic into two quadratics.

use pose_lanes::Lanes;

/// The relative error in a quartic's coefficients that must not be able to change its number of real roots.
/// Rounding makes about 1e-16; the rest covers cancellation, and double roots that the input's own rounding split.
const COEFFICIENT_ERROR: f64 = 1e-11;

/// Two factors are clearly not real where their squared difference is below minus this, relative to its terms.
const CLEARLY_COMPLEX: f64 = 1e-5;

/// τ⁴ + a τ³ + b τ² + c τ + d, as `[a, b, c, d]`.
#[derive(Clone, Copy)]
pub struct Quartic<L>(pub [L; 4]);

/// (τ − vertex)² − discriminant, whose roots multiply to `product`.
#[derive(Clone, Copy)]
pub struct Quadratic<L> {
    pub vertex: L,
    pub discriminant: L,
    product: L,
}

/// A quartic as a product of two quadratics.
pub struct Factors<L: Lanes> {
    pub quadratics: [Quadratic<L>; 2],
    /// Lanes where the quadratics mean nothing, as the quartic is far from having a real root.
    pub rootless: L::Mask,
}

impl<L: Lanes> Quadratic<L> {
    /// τ² + p τ + q
    #[inline(always)]
    fn new(p: L, q: L) -> Self {
        let vertex = p * -0.5;
        Self { vertex, discriminant: vertex.mul_add(vertex, -q), product: q }
    }

    /// Both roots, each to full relative precision. Meaningless where the discriminant is negative.
    #[inline(always)]
    pub fn roots(self) -> [L; 2] {
        let larger = self.vertex + self.discriminant.abs().sqrt().copysign(self.vertex);
        [larger, self.product / larger]
    }
}

impl<L: Lanes> Quartic<L> {
    /// Finds (τ² + p1 τ + q1)(τ² + p2 τ + q2). Two roots that are close, or both tiny, land in the same factor.
    #[inline(always)]
    pub fn factors(self) -> Factors<L> {
        let [a, b, c, d] = self.0;
        let q_sum = self.resolvent_root();
        // Either pair, p or q, solves a quadratic, and the other follows linearly. Take the one that cancels less.
        let (q_gap, q_terms) = (q_sum.mul_add(q_sum, d * -4.0), q_sum.mul_add(q_sum, d.abs() * 4.0));
        let (p_gap, p_terms) = (a.mul_add(a, (q_sum - b) * 4.0), a.mul_add(a, (q_sum.abs() + b.abs()) * 4.0));
        // The bias keeps tiny roots on the way through q, which alone preserves their digits.
        let by_q = (p_gap.abs() * q_terms).le(q_gap.abs() * p_terms * 4.0);
        let (gap, terms) = (L::select(by_q, q_gap, p_gap), L::select(by_q, q_terms, p_terms));
        let (sum, other_sum) = (L::select(by_q, q_sum, a), L::select(by_q, a, q_sum));
        let difference = gap.abs().sqrt().copysign(sum);
        let large = (sum + difference) * 0.5;
        let small = L::select(by_q, d, b - q_sum) / large;
        let with_small = (-other_sum).mul_add(small, c) / difference;
        let with_large = other_sum - with_small;
        Factors {
            quadratics: [
                Quadratic::new(L::select(by_q, with_large, large), L::select(by_q, large, with_large)),
                Quadratic::new(L::select(by_q, with_small, small), L::select(by_q, small, with_small)),
            ],
            rootless: gap.lt(terms * -CLEARLY_COMPLEX),
        }
    }

    /// Whether `factor` has its number of real roots beyond doubt: at its vertex the quartic is what the factors
    /// say, and further from zero than errors in the coefficients could put it.
    #[inline(always)]
    pub fn confirms(self, factor: Quadratic<L>, other: Quadratic<L>) -> L::Mask {
        let [a, b, c, d] = self.0;
        let (at, size, apart) = (factor.vertex, factor.vertex.abs(), factor.vertex - other.vertex);
        let value = (at + a).mul_add(at, b).mul_add(at, c).mul_add(at, d);
        let terms = (size + a.abs()).mul_add(size, b.abs()).mul_add(size, c.abs()).mul_add(size, d.abs());
        let expected = factor.discriminant * (-apart).mul_add(apart, other.discriminant);
        ((value - expected).abs() + terms * COEFFICIENT_ERROR).lt(expected.abs() * 0.01)
    }

    /// q1 + q2: the root of y³ − b y² + (a c − 4 d) y − (a² d + c² − 4 b d) that lies furthest from the others.
    #[inline(always)]
    fn resolvent_root(self) -> L {
        let [a, b, c, d] = self.0;
        let linear = a.mul_add(c, d * -4.0);
        let constant = a.mul_add(a, b * -4.0).mul_add(d, c * c);
        let mean = b * (1.0 / 3.0);
        let p = (-b).mul_add(mean, linear);
        let q = (mean * -2.0).mul_add(mean, linear).mul_add(-mean, constant);
        mean + positive_cubic_root(p, q.abs()).copysign(q)
    }
}

/// The largest root of t³ + p t − q for q ≥ 0. It is simple unless p = q = 0.
#[inline(always)]
fn positive_cubic_root<L: Lanes>(p: L, q: L) -> L {
    // Exact where p or q is zero, and within a tenth between. Each of Halley's steps then triples the digits.
    let cbrt = q.rough_cbrt();
    let (square, negative) = (cbrt * cbrt, p.below(0.0));
    let root = L::select(negative, square - p, square.mul_add(square, p * p)).sqrt();
    let mut t = L::select(negative, root, q / root);
    for _ in 0..2 {
        let (value, slope) = (t.mul_add(t, p).mul_add(t, -q), (t * 3.0).mul_add(t, p));
        t = t - value * slope / slope.mul_add(slope, value * (t * -3.0));
    }
    // Newton's step takes the last digits, which spares most roots the polish of their depths.
    t - t.mul_add(t, p).mul_add(t, -q) / (t * 3.0).mul_add(t, p)
}
