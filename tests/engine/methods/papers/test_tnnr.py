import rankfill
from rankfill.model.document.samples import FOLDER


def test_all_three_solvers_beat_the_nuclear_norm_and_admmap_needs_the_fewest_steps():
    truth = rankfill.read(FOLDER / "camera.png").data[60:360, 100:400]
    mask = rankfill.damage.apply(truth, missing=0.5).mask
    results = [rankfill.repair(truth, mask, method=f"tnnr-{solver}", rank=8) for solver in ("admm", "apgl", "admmap")]
    scores = [rankfill.metrics.psnr(truth, result.repaired, where=mask) for result in results]
    assert (
        min(scores)
        >= 24.3
        > rankfill.metrics.psnr(truth, rankfill.repair(truth, mask, method="svt").repaired, where=mask)
        > 23.5
    )
    assert len(results[2].history) < min(len(result.history) for result in results[:2])
