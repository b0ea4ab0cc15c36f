"""Train the picker's network on synthetic gathers, and write its weights into the package.

    scripts/run pip install torch
    scripts/run python scripts/train_picker.py

No field record is used. The loss is the negative log likelihood of the true onsets, so the
distributions that the network gives are its own estimate of its errors.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import relu, softplus
from training_gathers import SAMPLES, gather

from extomo.support.atomic import atomic_path
from extomo.support.randomness import stream
from extomo.survey.records.network import DILATIONS, STRIDE, WEIGHTS, features

WIDTH, FEATURES = 32, 6
TRACES_A_BATCH, GATHER_SIZES = 192, (6, 12, 24, 24, 24, 32)
USES = 4  # of each batch, from either end in turn
KNOWN_POLARITY, WRONG_POLARITY = 0.7, 0.04  # shares of the gathers


class Network(nn.Module):
    """The same layers as `hazard_logits`."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(STRIDE * FEATURES, WIDTH, bias=False)
        self.layers = nn.ModuleList(
            nn.Conv2d(WIDTH, WIDTH, 3, padding=each, dilation=each) for each in DILATIONS
        )
        self.last = nn.Linear(WIDTH, STRIDE)
        nn.init.constant_(self.last.bias, -4.5)

    def forward(self, inputs: Tensor) -> Tensor:
        """From (gather, trace, sample, feature) to logits of shape (gather, trace, sample)."""
        state = self.first(inputs.unflatten(2, (-1, STRIDE)).flatten(3)).permute(0, 3, 1, 2)
        for layer in self.layers:
            state = state + layer(relu(state))
        return self.last(relu(state).permute(0, 2, 3, 1)).flatten(2)

    def save(self, path: Path) -> None:
        arrays = {
            "first": self.first.weight.T,
            "kernels": torch.stack([layer.weight.permute(2, 3, 1, 0) for layer in self.layers]),
            "biases": torch.stack([layer.bias for layer in self.layers]),
            "last": self.last.weight.T,
            "last_bias": self.last.bias,
        }
        with atomic_path(path) as partial:
            np.savez(
                partial, **{k: v.detach().half().contiguous().numpy() for k, v in arrays.items()}
            )


def batch(seed: int, number: int) -> tuple[Tensor, Tensor]:
    """The features of some gathers of one size, and their onsets."""
    rng = stream(seed, "batch", number)
    count = rng.choice(GATHER_SIZES)
    gathers = [gather(rng, count) for _ in range(TRACES_A_BATCH // count)]
    traces, is_recorded, onsets = map(np.concatenate, zip(*gathers, strict=True))
    inputs = torch.from_numpy(features(traces, is_recorded, 1)).half().unflatten(0, (-1, count))
    return inputs, torch.from_numpy(onsets).round().unflatten(0, (-1, count))


def loss_of(logits: Tensor, is_recorded: Tensor, onsets: Tensor) -> Tensor:
    """−log h(onset) − Σ log(1 − h(t)) over the samples before it, as a mean over the traces."""
    lag = torch.arange(SAMPLES) - onsets[..., None]
    terms = softplus(logits) * (lag < 0) + softplus(-logits) * (lag == 0)
    return (terms * is_recorded).sum(-1).mean()


def train(batches: int, seed: int) -> Network:
    torch.manual_seed(seed)
    network, made = Network().to(memory_format=torch.channels_last), []
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.03, betas=(0.9, 0.98))
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 3e-3, total_steps=USES * batches, pct_start=0.05, cycle_momentum=False
    )
    losses = []
    for use, number in np.ndindex(USES, batches):
        if use == 0:
            made.append(batch(seed, number))
        inputs, onsets = made[number]
        inputs, (chance, other) = inputs.float(), torch.rand(2, len(inputs), 1, 1, 1)
        is_known = chance < KNOWN_POLARITY
        inputs[..., :3] *= torch.where(other < torch.where(is_known, WRONG_POLARITY, 0.5), -1, 1)
        inputs[..., 4:5] *= is_known
        if use % 2:
            inputs, onsets = inputs.flip(1), onsets.flip(1)
        loss = loss_of(network(inputs), inputs[..., -1], onsets)
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
        if len(losses) % 500 == 0:
            print(f"step {len(losses)}: loss {np.mean(losses[-500:]):.3f}", flush=True)
    return network


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    train(given.batches, given.seed).save(given.out)
