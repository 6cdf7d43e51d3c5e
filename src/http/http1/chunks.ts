// HTTP/1.1's chunked coding, for both sides.
import type { HeaderList } from '../header-list.ts';
import type { SocketWriter } from '../socket-writer.ts';
import { END_OF_HEAD, withHeaders } from './heads.ts';

/** False asks for a pause, as the writer's own `send` does. */
export function sendChunk(writer: SocketWriter, chunk: Buffer): boolean {
  // An empty chunk would end the body.
  if (chunk.length === 0) return writer.hasRoom;
  writer.writeText(`${chunk.length.toString(16)}\r\n`);
  return writer.send(chunk, '\r\n');
}

export function writeLastChunk(writer: SocketWriter, trailers: HeaderList | undefined): void {
  writer.writeText((trailers ? withHeaders('0', trailers) : '0') + END_OF_HEAD);
}
