export { TaskConsumer } from './consumer.ts';
export { EventBus, type Envelope } from './event-bus.ts';
export { TaskProducer, type QueuedTask } from './producer.ts';
export { reachableRedisUrl } from './redis.ts';
