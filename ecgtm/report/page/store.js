// Unpacks the chunks that store.py wrote, when they are needed.

const CACHED_CHUNKS = 48;
const chunkCache = new Map();

async function inflate(id) {
  const text = atob(document.getElementById(id).textContent);
  const packed = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) packed[at] = text.charCodeAt(at);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function unpack(bytes) {
  const header = new DataView(bytes.buffer);
  const rows = header.getUint32(4, true);
  let next = 8;
  return Array.from({ length: header.getUint32(0, true) }, () => {
    const width = bytes[next++];
    const planes = bytes.subarray(next, (next += Math.max(width, 1) * rows));
    if (width === 0) {
      for (let row = 1; row < rows; row++) planes[row] ^= planes[row - 1];
      return planes;
    }
    const column = new Int32Array(rows);
    for (let row = 0, value = 0; row < rows; row++) {
      let folded = 0;
      for (let plane = 0; plane < width; plane++)
        folded |= planes[plane * rows + row] << (8 * plane);
      column[row] = value += (folded >>> 1) ^ -(folded & 1);
    }
    return column;
  });
}

/** The columns of one chunk. */
function readChunk(id) {
  const columns = chunkCache.get(id) ?? inflate(id).then(unpack);
  // A Map keeps its order, so the first key is the one that was used longest ago.
  chunkCache.delete(id);
  chunkCache.set(id, columns);
  if (chunkCache.size > CACHED_CHUNKS) chunkCache.delete(chunkCache.keys().next().value);
  return columns;
}

/** Rows [start, stop) of a series, as far as the page holds them; `first` is where they begin. */
async function readRows(series, start, stop) {
  const first = Math.max(start, series.first);
  const count = Math.min(stop, series.stop) - first;
  let columns = null;
  for (let done = 0; done < count;) {
    const row = first - series.first + done;
    const chunk = await readChunk(`${series.name}-${Math.floor(row / series.rowsPerChunk)}`);
    const from = row % series.rowsPerChunk;
    const size = Math.min(count - done, series.rowsPerChunk - from);
    columns ??= chunk.map(() => new Int32Array(count));
    chunk.forEach((column, at) => columns[at].set(column.subarray(from, from + size), done));
    done += size;
  }
  return columns && { first, count, columns };
}

/** The rows that cover a stretch of time. */
const readTimes = (series, rateHz, fromS, toS) =>
  readRows(series, Math.floor(fromS * rateHz), Math.ceil(toS * rateHz) + 1);

async function loadPlotly() {
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(await inflate("plotly"));
  document.head.append(script);
}
