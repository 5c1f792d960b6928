import { remember } from '../base/tasks.ts'
import { Keychain, type KeychainSettings } from './auth/keychain.ts'
import { type ClientSettings, RegistryClient } from './client.ts'
import type { Network } from './net/network.ts'
import { Uploader } from './upload/uploader.ts'

export interface RegistrySettings extends ClientSettings, KeychainSettings {
  readonly chunkSize: number | undefined
}

/** One client for each host of a run. */
export class Registries {
  readonly #settings: RegistrySettings
  readonly #network: Network
  readonly #keychain: Keychain
  readonly #clients = new Map<string, RegistryClient>()
  readonly #uploaders = new Map<string, Uploader>()

  constructor(settings: RegistrySettings, network: Network) {
    this.#settings = settings
    this.#network = network
    this.#keychain = new Keychain(settings, network.runtime)
  }

  client(host: string): RegistryClient {
    return remember(this.#clients, host, () => new RegistryClient(host, this.#settings, this.#network, this.#keychain))
  }

  uploader(host: string): Uploader {
    return remember(this.#uploaders, host, () => new Uploader(this.#settings.chunkSize))
  }
}
