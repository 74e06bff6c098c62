"""One batch of local designs, from the SOS program to a proof that the checker accepts."""

from dataclasses import replace

import numpy as np

from ddgas.certificate.designs import SosDesigns, array_shapes, controller_terms
from ddgas.model.arrays import Bools, Floats, everywhere, symmetric
from ddgas.model.ball import Ball
from ddgas.model.monomials import monomials
from ddgas.synthesis.solvers import Solver
from ddgas.synthesis.sos import controller
from ddgas.synthesis.sos.program import Proposal, SosProgram
from ddgas.synthesis.sos.request import Request
from ddgas.synthesis.sos.rounding import split_exactly
from ddgas.synthesis.sos.structure import half_basis
from ddgas.synthesis.sos.witness import find_gram, find_margins
from ddgas.verification.matrices import whitener
from ddgas.verification.sos import domination
from ddgas.verification.sos.closed_loop import linear_part, nonlinear_parts, sector
from ddgas.verification.sos.local import local_conditions, slack

_PI_SLACK = 0.01  # the share of the slack that keeps Pi positive definite


@np.errstate(all="ignore")
def design(request: Request, solver: Solver) -> tuple[SosDesigns, Bools]:
    """A design for each member, and which of them the checker accepts."""
    proposal = SosProgram(request, designed_uncertainty(request)).solve(solver)
    solved = everywhere(np.isfinite(proposal.Xi)) & everywhere(np.isfinite(proposal.K))
    if not solved.any():
        return _blank(request), solved
    designs = _with_proof(request, _linear_design(request, proposal, solved), solver)
    return designs, solved & acceptable(request, designs)


@np.errstate(all="ignore")
def acceptable(request: Request, designs: SosDesigns) -> Bools:
    """Which of the request's designs pass the checker and respect the cap on the gain."""
    passes = np.all(list(local_conditions(designs, request.box).values()), axis=0)
    cap = request.settings.max_gain
    return passes if cap is None else passes & (designs.gain_norms <= cap)


def _blank(request: Request) -> SosDesigns:
    """Placeholders, which the checker refuses."""
    form = replace(request.settings.structure.form, gram_basis=request.settings.gram_basis or ())
    shapes, count = array_shapes(request.group, form), len(request.members)
    arrays = {name: np.zeros((count, *shape)) for name, shape in shapes.items()}
    return SosDesigns(group=request.group, form=form, members=request.members, **arrays)


def designed_uncertainty(request: Request) -> Floats:
    """The box's linear part, widened by the nonlinear terms that are bounded within `reach`."""
    group, settings = request.group, request.settings
    uncertainty = linear_part(group, request.radius) * settings.robust
    if settings.reach:
        form, n = settings.structure.form, len(group.states)
        gains = controller.matched_cancellation(request)
        bounded = nonlinear_parts(group, form, request.box, gains)[1]
        extent = np.tile(settings.reach, (len(gains), 1))
        uncertainty[..., :n] += sector(bounded, controller_terms(group, form)[n:], extent)
    return uncertainty


def _linear_design(request: Request, proposal: Proposal, solved: Bools) -> SosDesigns:
    """P, Pi and the linear gains. Unsolved members get placeholders, which are never accepted."""
    settings, (count, m, n) = request.settings, proposal.K.shape
    form, ok = settings.structure.form, solved[:, None, None]
    Xi = np.where(ok, proposal.Xi, np.eye(n))
    Pi = np.where(ok, proposal.Pi, np.eye(n))
    if settings.pi is None:
        Pi = Pi + _PI_SLACK * settings.slack * Xi
    else:  # Xi and Pi scale together
        Xi, Pi = Xi * settings.pi / Pi[:, :1, :1], np.tile(settings.pi * np.eye(n), (count, 1, 1))
    basis = np.nan_to_num(whitener(Xi))
    P: Floats = basis @ basis.mT + ~basis.any(-1, keepdims=True) * np.eye(n)
    surface = np.zeros_like(P)
    if form.dominated and request.group.degree > 1:
        P, surface = split_exactly(P, form.actuated)
    ones = np.ones(count)
    return SosDesigns(
        group=request.group,
        form=form,
        members=request.members,
        P=symmetric(P),
        gains=np.where(ok, proposal.K, 0.0),
        kappa=request.kappa,
        Pi=symmetric(Pi),
        level=ones,
        surface=surface,
        crossover=ones,
        gram=np.zeros((count, n, n)),
        row_scale=np.ones((count, n)),
        column_scale=np.ones((count, n + m)),
    )


def _with_proof(request: Request, linear: SosDesigns, solver: Solver) -> SosDesigns:
    """Add the nonlinear gains and the witnesses."""
    group, settings, form, P = request.group, request.settings, linear.form, linear.P
    n, degree = len(group.states), group.degree
    frame = domination.coordinates(form, P, linear.surface)

    def margin(designs: SosDesigns, rate: Floats) -> Ball:
        return frame.backward.mT @ slack(designs, request.centre, Ball(rate)) @ frame.backward

    if form.actuated:
        gains = controller.cancellation(request, frame)
    else:
        gains = controller.matched_cancellation(request) * (not form.dominated)
    gains[..., :n] = linear.gains
    if form.actuated and settings.structure.basis:
        gains[..., :n] += controller.decoupling(request, frame, margin(linear, linear.kappa).mid)

    rate, crossover, higher = linear.kappa, linear.crossover, Ball(np.zeros((len(P), 0)))
    if degree > 1:
        kept = nonlinear_parts(group, form, request.box, gains)[0]
        higher = domination.growth(kept, frame, degree)
    if form.actuated:
        crossover, mu, gains[..., -n * n :] = controller.damping(request, form, P, frame, higher)
        rate, higher = rate + mu, domination.undominated(higher, form, n, degree)

    basis = settings.gram_basis
    if basis is None:
        present = zip(monomials(n, 3, degree + 1), higher.magnitude()[0] > 0, strict=True)
        basis = half_basis(frozenset(term for term, on in present if on), monomials(n, 1, 1))[n:]
    designs = replace(
        linear, form=replace(form, gram_basis=basis), gains=gains, crossover=crossover
    )
    proposal, gram = find_gram(margin(designs, rate), -higher, degree, basis, solver)
    margins = find_margins(
        designs,
        frame.backward @ whitener(gram)[:, :n],
        linear_part(group, request.radius),
        nonlinear_parts(group, form, request.box, gains)[1],
        rounds=12 if settings.robust else 1,
    )
    return replace(designs, gram=proposal, **vars(margins))
