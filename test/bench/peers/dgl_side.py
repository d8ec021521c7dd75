"""DGL's sampling and its GraphSAGE epoch."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import dgl
import dgl.graphbolt as gb
import torch
from dgl.nn import SAGEConv
from laps import Job, Result, Work, serve_laps

# Starts a pass that gives each batch's nodes, seeds and blocks.
BlockSource = Callable[[], Iterable[tuple[torch.Tensor, torch.Tensor, list[dgl.DGLGraph]]]]


def graph_of(job: Job) -> dgl.DGLGraph:
    return dgl.graph((job.array("sources"), job.array("targets")), num_nodes=job.nodeCount)


def graphbolt_batches(job: Job) -> Iterable[gb.MiniBatch]:
    graph = gb.from_dglgraph(graph_of(job), is_homogeneous=True)
    seeds = gb.ItemSet(job.nodeCount, names="seed_nodes")
    items = gb.ItemSampler(seeds, batch_size=job.batchSize, shuffle=True)
    # DGL lists fanouts from the outermost hop inwards.
    batches: Iterable[gb.MiniBatch] = items.sample_neighbor(graph, job.fanouts[::-1])
    return batches


def graphbolt_blocks(job: Job) -> BlockSource:
    batches = graphbolt_batches(job)
    return lambda: ((batch.input_nodes, batch.seed_nodes, batch.blocks) for batch in batches)


def dataloader_blocks(job: Job) -> BlockSource:
    sampler = dgl.dataloading.NeighborSampler(job.fanouts[::-1])
    seeds = torch.arange(job.nodeCount)
    loader = dgl.dataloading.DataLoader(graph_of(job), seeds, sampler, batch_size=job.batchSize, shuffle=True)
    return lambda: loader


def sampling(job: Job) -> Work:
    batches = graphbolt_batches(job)
    return lambda: {
        "amount": sum(len(hop.sampled_csc.indices) for batch in batches for hop in batch.sampled_subgraphs)
    }


def graphsage_epoch(job: Job) -> Work:
    features, labels = job.array("features").reshape(job.nodeCount, -1), job.array("labels")
    widths = [features.size(1), *[job.hidden] * (len(job.fanouts) - 1), int(labels.max()) + 1]
    layers = torch.nn.ModuleList(SAGEConv(inputs, outputs, "mean") for inputs, outputs in pairwise(widths))
    optimizer = torch.optim.Adam(layers.parameters(), lr=job.lr)
    batches = {"graphbolt": graphbolt_blocks, "dataloader": dataloader_blocks}[job.variant](job)

    def epoch() -> Result:
        total, edges = 0.0, 0
        for nodes, seeds, blocks in batches():
            h = features.index_select(0, nodes)
            for index, (layer, block) in enumerate(zip(layers, blocks, strict=True)):
                h = layer(block, torch.dropout(h.relu(), job.dropout, True) if index > 0 else h)
                edges += block.num_edges()
            loss = torch.nn.functional.cross_entropy(h, labels[seeds])
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            total += loss.item() * len(seeds)
        return {"amount": edges, "loss": total / job.nodeCount}

    return epoch


if __name__ == "__main__":
    serve_laps(lambda job: {"sampling": sampling, "graphsage-epoch": graphsage_epoch}[job.kind](job))
