from torch import Tensor


def cross_entropy_plus_dice(scores: Tensor, shares: Tensor) -> Tensor:
    """Half of each, as in Dénes-Fazakas. `shares` holds each class's share of each voxel, along the second axis."""
    log_probabilities = scores.float().contiguous().log_softmax(dim=1)
    probabilities = log_probabilities.exp()
    others = [0, *range(2, scores.ndim)]
    dice = (2 * (probabilities * shares).sum(others) + 1) / (probabilities.sum(others) + shares.sum(others) + 1)
    return 0.5 * -(shares * log_probabilities).sum(dim=1).mean() + 0.5 * (1 - dice.mean())
