"""A TGN epoch from PyG's memory, neighbour loader and attention."""

import torch
from laps import Job, Result, Work, serve_laps
from link_head import LinkHead
from torch_geometric.nn import TGNMemory, TransformerConv
from torch_geometric.nn.models.tgn import IdentityMessage, LastAggregator, LastNeighborLoader


def tgn_epoch(job: Job) -> Work:
    sources, targets, times = (job.array(name) for name in ("sources", "targets", "times"))
    features = job.array("features").reshape(len(times), -1)
    sizes = (features.size(1), job.width, job.width)
    memory = TGNMemory(job.nodeCount, *sizes, IdentityMessage(*sizes), LastAggregator())
    attention = TransformerConv(
        job.width, job.width // 2, heads=2, dropout=0.1, edge_dim=features.size(1) + job.width
    )
    head = LinkHead(job.width)
    optimizer = torch.optim.Adam(
        torch.nn.ModuleList([memory, attention, head]).parameters(), lr=job.lr, fused=True
    )
    recent = LastNeighborLoader(job.nodeCount, size=job.neighbors)
    row_of = torch.empty(job.nodeCount, dtype=torch.long)

    def epoch() -> Result:
        memory.reset_state()
        recent.reset_state()
        total = 0.0
        for ids in torch.arange(len(times)).split(job.batchSize):
            ends = (sources[ids], targets[ids], torch.randint(job.nodeCount, ids.shape))
            nodes, edges, past = recent(torch.cat(ends).unique())
            row_of[nodes] = torch.arange(len(nodes))
            state, last_update = memory(nodes)
            ages = memory.time_enc((last_update[edges[0]] - times[past]).float())
            embeddings = attention(state, edges, torch.cat([ages, features[past]], 1))
            loss = head(*(embeddings[row_of[end]] for end in ends))
            memory.update_state(ends[0], ends[1], times[ids], features[ids])
            recent.insert(ends[0], ends[1])
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            memory.detach()
            total += loss.item() * len(ids)
        return {"amount": len(times), "loss": total / len(times)}

    return epoch


if __name__ == "__main__":
    serve_laps(tgn_epoch)
