/** Each published set with twelve rows or events, in its publisher's layout and file names. */
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { pack } from 'tar-stream';
import { type Files, idx, lines, range } from '../../../data/testing/files.ts';

const zip = (files: Files) =>
  zipSync(Object.fromEntries(Object.entries(files).map(([name, data]) => [name, Buffer.from(data)])));

async function tarGz(files: Files) {
  const archive = pack();
  for (const [name, data] of Object.entries(files)) archive.entry({ name }, Buffer.from(data));
  archive.finalize();
  return gzipSync(await buffer(archive));
}

const filesOf = (count: number, file: (i: number) => [string, string | Uint8Array]): Files =>
  Object.fromEntries(range(count).map(file));

// Python 2's pickle opcodes, as Latin-1 text. Numbers and lengths are below 256.
const int = (value: number) => `K${String.fromCharCode(value)}`;
const str = (text: string) => `U${String.fromCharCode(text.length)}${text}`;
const tuple = (...items: string[]) => `(${items.join('')}t`;
const pickle = (body: string) => Buffer.from(`\x80\x02${body}.`, 'latin1');

function array(values: number[], shape = [values.length]) {
  const data = Buffer.from(Int32Array.from(values).buffer).toString('latin1');
  const type = `cnumpy\ndtype\n${tuple(str('i4'), int(0), int(1))}R${tuple(int(3), str('<'))}b`;
  const empty = `cnumpy.core.multiarray\n_reconstruct\n${tuple('cnumpy\nndarray\n', tuple(int(0)), str('b'))}R`;
  return `${empty}${tuple(int(1), tuple(...shape.map(int)), type, '\x89', str(data))}b`;
}

function planetoid(name: string): Files {
  const features = (height: number) => {
    const fields = Object.entries({
      _shape: tuple(int(height), int(3)),
      indptr: array(range(height + 1)),
      indices: array(range(height).map((row) => row % 3)),
      data: array(range(height).fill(1)),
    });
    return pickle(
      `cscipy.sparse.csr\ncsr_matrix\n)\x81}(${fields.map(([key, value]) => str(key) + value).join('')}ub`,
    );
  };
  const labels = (height: number) =>
    pickle(
      array(
        range(height).flatMap((row) => [row % 2, 1 - (row % 2)]),
        [height, 2],
      ),
    );
  const parts = {
    x: features(4),
    y: labels(4),
    tx: features(4),
    ty: labels(4),
    allx: features(8),
    ally: labels(8),
    graph: pickle(
      `}(${range(12)
        .map((node) => `${int(node)}]${int((node + 1) % 12)}a`)
        .join('')}u`,
    ),
    'test.index': '10\n8\n11\n9\n',
  };
  return Object.fromEntries(Object.entries(parts).map(([part, data]) => [`ind.${name}.${part}`, data]));
}

function idxFiles(): Files {
  const images = gzipSync(idx([6, 28, 28], range(6 * 28 * 28)));
  const labels = gzipSync(idx([6], [0, 1, 0, 1, 0, 1]));
  return {
    'train-images-idx3-ubyte.gz': images,
    'train-labels-idx1-ubyte.gz': labels,
    't10k-images-idx3-ubyte.gz': images,
    't10k-labels-idx1-ubyte.gz': labels,
  };
}

function cifar() {
  const batch = Buffer.concat([Buffer.alloc(3073, 0), Buffer.alloc(3073, 1)]);
  return tarGz({
    ...filesOf(5, (i) => [`cifar-10-batches-bin/data_batch_${i + 1}.bin`, batch]),
    'cifar-10-batches-bin/test_batch.bin': batch,
    'cifar-10-batches-bin/batches.meta.txt': `${lines(undefined, 10, (i) => `class${i}`)}\n`,
    'cifar-10-batches-bin/readme.html': '<meta HTTP-EQUIV="REFRESH">',
  });
}

function imdb() {
  const folders = ['train/pos', 'train/neg', 'train/unsup', 'test/pos', 'test/neg', 'train/pos'];
  return tarGz({
    ...filesOf(12, (i) => [
      `aclImdb/${folders[i % 6]}/${i}_7.txt`,
      `I saw it ${i} times.<br /><br />Well, why not?`,
    ]),
    'aclImdb/README': 'Reviews of films\n',
    'aclImdb/imdb.vocab': 'the\nand\n',
    'aclImdb/imdbEr.txt': '0.04\n0.2\n',
    'aclImdb/train/labeledBow.feat': '9 0:9 1:1\n',
    'aclImdb/train/urls_pos.txt': 'http://films.example/title/1\n',
    'aclImdb/test/urls_neg.txt': 'http://films.example/title/2\n',
  });
}

/** Four users and three items, both numbered from 0. */
const interactions = lines(
  'user_id,item_id,timestamp,state_label,comma_separated_list_of_features',
  12,
  (i) => `${i % 4},${i % 3},${36 * i}.0,${Number(i === 7)},-0.17,0.${i},1.5`,
);

const messages = gzipSync(
  lines(undefined, 12, (i) => `${1 + (i % 5)} ${1 + ((i + 2) % 5)} ${1082040961 + 977 * i}`),
);

function ogb(name: string, split: string) {
  const tables = {
    'raw/edge': lines(undefined, 11, (i) => `${i},${i + 1}`),
    'raw/node-feat': lines(undefined, 12, (i) => `0.${i},-0.5`),
    'raw/node-label': lines(undefined, 12, (i) => `${i % 2}`),
    'raw/num-node-list': '12\n',
    'raw/num-edge-list': '11\n',
    'mapping/labelidx2category': 'label idx,category\n0,a\n1,b\n',
    ...filesOf(3, (part) => [
      `split/${split}/${['train', 'valid', 'test'][part]}`,
      lines(undefined, 4, (i) => `${4 * part + i}`),
    ]),
  };
  const files = Object.entries(tables).map(([path, text]) => [`${name}/${path}.csv.gz`, gzipSync(text)]);
  return zip({ ...Object.fromEntries(files), [`${name}/RELEASE_v1.txt`]: 'The first release.\n' });
}

export const MINIATURES: Record<string, Files> = {
  cora: planetoid('cora'),
  citeseer: planetoid('citeseer'),
  pubmed: planetoid('pubmed'),
  mnist: idxFiles(),
  'fashion-mnist': idxFiles(),
  'cifar-10': { 'cifar-10-binary.tar.gz': await cifar() },
  imdb: { 'aclImdb_v1.tar.gz': await imdb() },
  text8: { 'text8.zip': zip({ text8: ' one long line of words'.repeat(40) }) },
  wikipedia: { 'wikipedia.csv': interactions },
  reddit: { 'reddit.csv': interactions },
  collegemsg: { 'CollegeMsg.txt.gz': messages },
  askubuntu: { 'sx-askubuntu.txt.gz': messages },
  'wiki-talk': { 'wiki-talk-temporal.txt.gz': messages },
  'tgbl-wiki': {
    'tgbl-wiki-v2.zip': zip({
      'tgbl-wiki_edgelist_v2.csv': interactions,
      'tgbl-wiki_val_ns_v2.pkl': pickle('}'),
      'tgbl-wiki_test_ns_v2.pkl': pickle('}'),
    }),
  },
  'ogbn-arxiv': { 'arxiv.zip': ogb('arxiv', 'time') },
  'ogbn-products': { 'products.zip': ogb('products', 'sales_ranking') },
};
