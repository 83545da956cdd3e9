//! The solver, on lanes: conics, quartic, depths, pose.
//!
//! Each step also says whether its result is beyond doubt. The rare problem for which one is not goes to
//! [`crate::careful`].

use crate::conics::Conics;
use crate::triangle::{Corner, Triangle, longest_side_last};
use pose_lanes::{Lanes, Mask, Vec3};

/// A bearing whose squared length is this close to 1 is used as it is. The polish removes what error that makes.
const UNIT_TOLERANCE: f64 = 1e-14;

/// Squared lengths within this factor of 1 can be raised to the powers that occur here.
const SAFE_RANGE: f64 = 1e60;

/// A squared height under this share of the squared base is too small to show reliably in the conics.
const THIN: f64 = 1e-9;

/// Under this share of the others, a depth may be a zero with a sign from rounding.
const SHALLOW: f64 = 1e-6;

/// A shape this near the world's needs no polish: its rotation is orthonormal to thirteen digits. Most roots are.
const EXACT_ENOUGH: f64 = 2e-13;

/// The equations are quadratic, so a step whose square is this share of the squared height leaves a residual of
/// that relative size: rounding.
const CONVERGED: f64 = 1e-16;

/// One step nearly always converges. A root that needs more than these was not where the quartic put it.
const NEWTON_STEPS: usize = 3;

/// Where the two conics meet.
pub struct Intersections<L: Lanes> {
    triangle: Triangle<L>,
    conics: Conics<L>,
    /// The quartic's roots.
    pub roots: [L; 4],
    /// Which roots are real and put every point in front of the camera. The rest cost nothing more.
    pub in_front: [L::Mask; 4],
    /// Where no root is missing or doubled.
    pub certain: L::Mask,
}

impl<L: Lanes> Intersections<L> {
    #[inline(always)]
    pub fn new(mut corners: [Corner<L>; 3]) -> Self {
        let safe_rays =
            normalize(&mut corners[0].ray) & normalize(&mut corners[1].ray) & normalize(&mut corners[2].ray);
        let triangle = Triangle::new(longest_side_last(corners));
        let safe_points = in_range(triangle.base_squared) & (triangle.base_squared * THIN).lt(triangle.height_squared);

        let conics = Conics::new(&triangle);
        let quartic = conics.quartic();
        let factors = quartic.factors();
        let [first, second] = factors.quadratics;
        let confirmed = factors.rootless | (quartic.confirms(first, second) & quartic.confirms(second, first));
        let certain = safe_rays & safe_points & conics.avoid_crossing(quartic) & confirmed;

        let ([tau0, tau1], [tau2, tau3]) = (first.roots(), second.roots());
        let counted = certain & !factors.rootless;
        let (first_real, second_real) =
            (counted & first.discriminant.above(0.0), counted & second.discriminant.above(0.0));
        let in_front = [
            first_real & conics.is_positive(tau0),
            first_real & conics.is_positive(tau1),
            second_real & conics.is_positive(tau2),
            second_real & conics.is_positive(tau3),
        ];
        let roots = [tau0, tau1, tau2, tau3];
        Self { triangle, conics, roots, in_front, certain }
    }

    /// `[R | t]` at a root in each active lane, and the active lanes in which it is in doubt.
    #[inline(always)]
    pub fn pose(&self, root: L, active: L::Mask) -> ([[L; 4]; 3], L::Mask) {
        let triangle = &self.triangle;
        let mut depths = self.conics.depths(root, triangle.base_squared);
        let mut shape = triangle.shape(depths);
        let mut rough = active & !triangle.fits(shape, EXACT_ENOUGH);
        if rough.any() {
            (depths, rough) = polish(triangle, depths, rough);
            shape = triangle.shape(depths);
        }
        let Vec3([d1, d2, d3]) = depths;
        let deep = ((d1 + d2 + d3) * SHALLOW).lt(d1.smaller(d2).smaller(d3));
        (triangle.pose(shape, triangle.corners[2], d3), rough | (active & !deep))
    }
}

/// Gives a ray unit length, and says where that was safe.
#[inline(always)]
fn normalize<L: Lanes>(ray: &mut Vec3<L>) -> L::Mask {
    let length_squared = ray.norm_squared();
    let unit = (length_squared - 1.0).abs().below(UNIT_TOLERANCE);
    if !(!unit).any() {
        return unit;
    }
    *ray = Vec3::select(unit, *ray, ray.normalized());
    in_range(length_squared)
}

#[inline(always)]
fn in_range<L: Lanes>(squared: L) -> L::Mask {
    squared.above(1.0 / SAFE_RANGE) & squared.below(SAFE_RANGE)
}

/// Newton's method on the depths. A lane stops when it has converged, so that its neighbours cannot change its bits.
/// Returns the lanes that never did.
#[inline(always)]
fn polish<L: Lanes>(triangle: &Triangle<L>, mut depths: Vec3<L>, active: L::Mask) -> (Vec3<L>, L::Mask) {
    let mut moving = active;
    for _ in 0..NEWTON_STEPS {
        let step = triangle.newton_step(depths);
        depths = Vec3::select(moving, depths - step, depths);
        moving = moving & !step.norm_squared().lt(triangle.height_squared * CONVERGED);
        if !moving.any() {
            break;
        }
    }
    (depths, moving)
}
