"""A TGN epoch from tgm-lib's loader, hooks, memory and attention."""

import torch
from laps import Job, Result, Work, serve_laps
from link_head import LinkHead
from tgm import DGraph
from tgm.constants import PADDED_NODE_ID
from tgm.data import DGData, DGDataLoader
from tgm.hooks import DeduplicationHook, HookManager, NegativeEdgeSamplerHook, RecencyNeighborHook
from tgm.nn.encoder.tgn import GraphAttentionEmbedding, IdentityMessage, LastAggregator, TGNMemory


def hooks_for(job: Job) -> HookManager:
    hooks = HookManager(keys=["train"])
    hooks.register("train", NegativeEdgeSamplerHook(0, job.nodeCount))
    seeds, seed_times = ["edge_src", "edge_dst", "neg"], ["edge_time", "edge_time", "neg_time"]
    hooks.register("train", RecencyNeighborHook(job.nodeCount, [job.neighbors], seeds, seed_times))
    hooks.register("train", DeduplicationHook())
    hooks.set_active_hooks("train")
    return hooks


def tgn_epoch(job: Job) -> Work:
    times = job.array("times")
    edges = torch.stack([job.array("sources"), job.array("targets")], 1).int()
    features = job.array("features").reshape(len(times), -1)
    graph = DGraph(DGData.from_raw(times, edges, features))
    hooks = hooks_for(job)
    sizes = (features.size(1), job.width, job.width)
    memory = TGNMemory(job.nodeCount, *sizes, IdentityMessage(*sizes), LastAggregator())
    attention = GraphAttentionEmbedding(job.width, job.width, features.size(1), memory.time_enc)
    head = LinkHead(job.width)
    optimizer = torch.optim.Adam(
        torch.nn.ModuleList([memory, attention, head]).parameters(), lr=job.lr, fused=True
    )

    def epoch() -> Result:
        memory.reset_state()
        hooks.reset_state()
        total = 0.0
        for batch in DGDataLoader(graph, job.batchSize, hook_manager=hooks):
            ends = (batch.edge_src, batch.edge_dst, batch.neg)
            neighbors = batch.nbr_nids[0]
            real = neighbors != PADDED_NODE_ID
            owners = batch.seed_nids[0].unsqueeze(1).expand_as(neighbors)
            links = batch.global_to_local(torch.stack([neighbors[real], owners[real]])).long()
            state, last_update = memory(batch.unique_nids)
            embeddings = attention(
                state, last_update, links, batch.nbr_edge_time[0][real], batch.nbr_edge_x[0][real]
            )
            loss = head(*(embeddings[batch.global_to_local(end)] for end in ends))
            memory.update_state(ends[0], ends[1], batch.edge_time, batch.edge_x)
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            memory.detach()
            total += loss.item() * len(batch.neg)
        return {"amount": len(times), "loss": total / len(times)}

    return epoch


if __name__ == "__main__":
    serve_laps(tgn_epoch)
