"""Separating the dot's radius from the scanner's blur and sharpening, by a model fit.

A lens blurs light, before the curve of sRGB, and that makes a dark dot look smaller by over half
the blur. Resampling, sharpening and JPEG work on the values after the curve, and keep their sums.
No threshold suits both, so a model with both is fitted, to two things at once:

- the mean lone dot, whose edge is lopsided if light was blurred;
- the means of the wedge, which then bend away from the number of dots, however it was sharpened.

Lengths are in units. Ink is 0 on bare paper and 1 on the solid patch.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, special

from plotstipple.calibrate import sheet
from plotstipple.calibrate.isolated_dots import PROFILE_STEP, IsolatedDotStats
from plotstipple.calibrate.rectify import RectifiedSheet
from plotstipple.calibrate.wedge import SHARES, Lattices
from plotstipple.tone.image.transfer import linear_to_srgb, srgb_to_linear
from plotstipple.util.arrays import Floats

_FINE_PER_STEP = 4
_MIN_BLUR = 0.016
_PROFILE_TOLERANCE = 0.002
_WEDGE_TOLERANCE = 0.004
_CLIPPED = 0.008  # A value this near to black or white may lie beyond it.
_ALWAYS_FREE = ("radius", "lens_blur", "late_blur", "sharpening", "halo")
_PROFILE_FREEDOM = 5.0  # About how many separate things the mean lone dot tells.
_FAIR_WEDGE_COST = 1.5
_COATS_WEDGE_COST = 4.0  # Ink that darkens in overlaps is far from fitting without that.
# Pairs of a change in the radius and the cost that it must save. Chance saves up to about 1.5.
_LIGHT_MUST_SAVE = ((0.035, 1.0), (0.065, 2.2))
_UNKNOWN_MUST_SAVE = 2.5


class Optics(NamedTuple):
    """The parameters of the fit."""

    radius: float
    lens_blur: float  # The standard deviation of the blur before the curve.
    curvature: float = 1.0  # 1 if that blur mixed light, and 0 if it mixed sRGB values.
    late_blur: float = 0.04  # The standard deviation of the blur after the curve.
    # The amount and the radius of an unsharp mask. Glare makes it negative.
    sharpening: float = 0.0
    halo: float = 0.2
    headroom: float = 0.0  # How much faint ink was lost where the paper is brighter than white.
    # How much strong ink was lost where the ink is darker than black. On dark paper, white and
    # black change places in both.
    footroom: float = 0.0
    one_coat: float = 1.0  # The strength of a lone dot, for an ink that darkens where dots overlap.

    @property
    def blur(self) -> float:
        return math.hypot(self.lens_blur, self.late_blur)


_LOWER = Optics(0.1, _MIN_BLUR, 0.8, 0.01, -0.3, 0.06, 0.0, 0.0, 0.2)
_UPPER = Optics(1.5, 1.0, 1.5, 1.0, 4.0, 0.9, 0.3, 0.4, 1.0)


@dataclasses.dataclass(frozen=True, eq=False)
class ScanModel:
    """The forward model: what a scan of one sheet shows, for given optics."""

    scan: RectifiedSheet
    lone: IsolatedDotStats
    lattices: Lattices

    @functools.cached_property
    def wedge(self) -> Floats:
        """The mean ink that the scan shows in each patch."""
        return np.array([self.scan.mean_in(patch) for patch in sheet.WEDGE])

    def observed_ink(self, shares: Floats, optics: Optics) -> Floats:
        """Return the ink that a pixel shows when these shares of it are covered."""
        mixed = SHARES + optics.curvature * (self._as_light - SHARES)
        kept = (mixed - optics.headroom) / (1 - optics.headroom - optics.footroom)
        return np.interp(shares, SHARES, kept.clip(0, 1))

    def profile(self, optics: Optics) -> Floats:
        """Predict the mean lone dot."""
        n_rings = len(self.lone.profile)
        radii = _radii(n_rings)
        disc = _blurred_disc(radii, optics.radius, optics.lens_blur)
        ink = self.observed_ink(disc * optics.one_coat, optics)
        ink = _radial_blur(n_rings, optics.late_blur) @ ink
        ink += optics.sharpening * (ink - _radial_blur(n_rings, optics.halo) @ ink)
        by_ring = (ink.clip(*self._clipping) * radii).reshape(-1, _FINE_PER_STEP).sum(axis=1)
        return (by_ring / radii.reshape(-1, _FINE_PER_STEP).sum(axis=1))[:n_rings]

    def wedge_means(self, optics: Optics) -> Floats:
        areas = self.lattices.areas(optics.radius, optics.lens_blur, optics.one_coat)
        return areas @ self.observed_ink(SHARES, optics)

    def profile_residuals(self, optics: Optics) -> Floats:
        """Return the residuals of the mean dot's profile, in tolerances."""
        lone = self.lone
        tolerance = np.hypot(_PROFILE_TOLERANCE, lone.profile_noise / 2)
        # Ripples from ring to ring come from pixels and JPEG, and say nothing about the dot.
        return ndimage.gaussian_filter1d(self.profile(optics) - lone.profile, 1.3) / tolerance

    def wedge_residuals(self, optics: Optics) -> Floats:
        """Return the wedge's residuals, in tolerances."""
        tolerance = np.hypot(_WEDGE_TOLERANCE, self.wedge_noise)
        return (self.wedge_means(optics) - self.wedge) / tolerance

    @functools.cached_property
    def clipped(self) -> dict[str, float]:
        """A first guess at `headroom` and `footroom`, if the paper or the ink is off the scale."""
        scan = self.scan
        levels = {"headroom": float(scan.paper_rgb @ scan.weights), "footroom": scan.solid_level}
        return {name: 0.05 for name, level in levels.items() if min(level, 1 - level) < _CLIPPED}

    @functools.cached_property
    def wedge_noise(self) -> Floats:
        """The standard error of each patch, from the spread of its few dots, and the light."""
        n_across = np.array([patch.inner_side / patch.pitch for patch in sheet.WEDGE])
        by_dots = self.lone.area_spread * self.wedge.clip(0, 0.6) / n_across
        return np.hypot(by_dots, self.scan.light_uncertainty * self.wedge)

    @functools.cached_property
    def _as_light(self) -> Floats:
        """The ink seen for each of SHARES, if it is light that mixes."""
        paper, ink = (srgb_to_linear(self.scan.paper_rgb), srgb_to_linear(self.scan.ink_rgb))
        values = linear_to_srgb(paper + np.outer(SHARES, ink - paper)) @ self.scan.weights
        return (values - values[0]) / (values[-1] - values[0])

    @functools.cached_property
    def _clipping(self) -> tuple[float, float]:
        """The ink at which the scan's values run into black and white."""
        paper, ink = np.array([self.scan.paper_rgb, self.scan.ink_rgb]) @ self.scan.weights
        least, most = sorted((limit - paper) / (ink - paper) for limit in (0, 1))
        return least, most


@functools.cache
def _radii(n_rings: int) -> Floats:
    return (np.arange(n_rings * _FINE_PER_STEP) + 0.5) * PROFILE_STEP / _FINE_PER_STEP


def _blurred_disc(radii: Floats, radius: float, blur: float) -> Floats:
    """A Gaussian's share inside a disc is the noncentral chi-squared distribution."""
    shares = (radii < radius).astype(float)
    near = np.abs(radii - radius) < 6 * blur
    shares[near] = special.chndtr((radius / blur) ** 2, 2, (radii[near] / blur) ** 2)
    return shares


@functools.lru_cache(maxsize=8)
def _radial_blur(n_rings: int, blur: float) -> Floats:
    """Return the matrix of a 2-D Gaussian blur on a radially symmetric profile."""
    radii = _radii(n_rings)
    rows, columns = np.nonzero(np.abs(radii[:, None] - radii) < 5 * blur)
    to, source = radii[rows] / blur, radii[columns] / blur
    weights = np.zeros((len(radii), len(radii)))
    weights[rows, columns] = source * np.exp(-((to - source) ** 2) / 2) * special.i0e(to * source)
    return weights / weights.sum(axis=1, keepdims=True)


class _Fit(NamedTuple):
    optics: Optics
    free: tuple[str, ...]
    cost: float
    wedge_cost: float


def fit_optics(model: ScanModel) -> tuple[Optics, float | None]:
    """Return the simplest optics that fit, and the radius by the other kind of blur, if as good.

    The parameters are confounded: a slight blur in linear light is much like a smaller dot. So
    each is freed only if it lowers the cost by far more than chance would.
    """
    guess = _first_guess(model.lone.profile)
    if not model.scan.has_greys:  # Nothing is left to tell what the threshold did.
        return _fit(model, guess._replace(curvature=0.0), _ALWAYS_FREE).optics, None
    fits = [_fit(model, guess._replace(curvature=c), _ALWAYS_FREE) for c in (0.0, 1.0)]
    trials = (model.clipped, _FAIR_WEDGE_COST), ({"one_coat": 0.8}, _COATS_WEDGE_COST)
    for unknowns, fair_cost in trials:
        if unknowns and min(fit.wedge_cost for fit in fits) > fair_cost:
            fits = [_add_parameters(model, fit, unknowns) for fit in fits]
    of_values, of_light = fits
    if of_light.cost < of_values.cost and of_light.wedge_cost > _FAIR_WEDGE_COST:
        of_light = _add_parameters(model, of_light, {"curvature": 1.1})
    change = abs(of_light.optics.radius / of_values.optics.radius - 1)
    is_light = of_values.cost - of_light.cost > np.interp(change, *np.transpose(_LIGHT_MUST_SAVE))
    best, rival = (of_light, of_values) if is_light else (of_values, of_light)
    return best.optics, rival.optics.radius if rival.cost < best.cost else None


def _add_parameters(model: ScanModel, fit: _Fit, unknowns: dict[str, float]) -> _Fit:
    """Free more parameters, from these starting values, if that lowers the cost enough."""
    wider = _fit(model, fit.optics._replace(**unknowns), (*fit.free, *unknowns), fit.optics)
    return wider if wider.cost + _UNKNOWN_MUST_SAVE < fit.cost else fit


def _first_guess(profile: Floats) -> Optics:
    peak = profile.max()
    half, fifth = ((profile > share * peak).nonzero()[0][-1] * PROFILE_STEP for share in (0.5, 0.2))
    return Optics(half * math.sqrt(min(peak, 1.0)), max(0.04, fifth - half))


def _fit(
    model: ScanModel, start: Optics, free: tuple[str, ...], near: Optics | None = None
) -> _Fit:
    """Fit the `free` parameters by iteratively reweighted least squares.

    Resampling and JPEG leave ripples round a dot that no blur explains. At full weight they would
    outvote the wedge, whose means they leave alone. `near` is an earlier fit, if there is one.
    """
    trust = 1.0 if near is None else _profile_weight(model, near)
    optics = _solve(model, start, free, trust)
    if not 0.7 < _profile_weight(model, optics) / trust < 1.4:
        optics = _solve(model, optics, free, _profile_weight(model, optics))
    wedge_cost = float((np.hypot(1, model.wedge_residuals(optics)) - 1).sum())
    profile_cost = -_PROFILE_FREEDOM * math.log(_profile_weight(model, optics))
    pull_cost = float(np.square(_priors(model, optics)).sum()) / 2
    return _Fit(optics, free, profile_cost + wedge_cost + pull_cost, wedge_cost)


def _profile_weight(model: ScanModel, optics: Optics) -> float:
    """Return the weight of the profile's residuals, by Student's t distribution."""
    return (1 + float(np.square(model.profile_residuals(optics)).sum()) / _PROFILE_FREEDOM) ** -0.5


def _priors(model: ScanModel, optics: Optics) -> list[float]:
    """Return weak priors toward an ideal scanner, as residuals."""
    lost = optics.headroom / 0.1, optics.footroom / 0.2
    # Between pure black and pure white, any blur can be sharpened away without a trace.
    usual_sharpening = 0.6 if len(model.clipped) == 2 else 2.0
    return [optics.sharpening / usual_sharpening, *lost, math.log(optics.halo / 0.2)]


def _solve(model: ScanModel, start: Optics, free: tuple[str, ...], trust: float) -> Optics:
    def optics_of(values: Floats) -> Optics:
        return start._replace(**dict(zip(free, values.tolist(), strict=True)))

    def residuals(values: Floats) -> Floats:
        optics = optics_of(values)
        profile = trust * model.profile_residuals(optics)
        return np.concatenate([profile, model.wedge_residuals(optics), _priors(model, optics)])

    first, lowest, highest = (
        np.array([getattr(optics, name) for name in free]) for optics in (start, _LOWER, _UPPER)
    )
    result = optimize.least_squares(
        residuals,
        first.clip(lowest + 0.003, highest - 0.003),
        bounds=(lowest, highest),
        loss="soft_l1",
        x_scale="jac",
        diff_step=1e-3,
        ftol=2e-2,
        max_nfev=25,
    )
    return optics_of(result.x)
